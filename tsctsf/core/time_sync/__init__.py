"""Ntsctsf_TimeSynchronization: subscriptions to capabilities, and the PTP instances under them.

Start with `subscriptions.py`, and then `instances.py`.
"""
