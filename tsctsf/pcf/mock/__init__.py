"""The mock PCF: TS 29.514 requests in, TS 29.514 events out, and the network model between.

Start with `pcf.py`, and then `app_sessions.py`.
"""
