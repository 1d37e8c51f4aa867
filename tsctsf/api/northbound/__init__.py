"""The APIs of the NEF and the EES, for AFs outside the operator's trust domain.

Start with `resources.py`, which has the operations that all three share.
"""
