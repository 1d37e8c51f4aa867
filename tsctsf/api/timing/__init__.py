"""The handlers of the TSCTSF's two time services.

Start with `resources.py`.
"""
