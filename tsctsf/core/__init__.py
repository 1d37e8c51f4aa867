"""The TSCTSF itself: a package for each service, over what all resources share. No HTTP, no SQL.

Start with `resources.py`, and then `qos/service.py`.
"""
