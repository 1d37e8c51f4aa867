"""Service parameters for UEs (TS 29.522 4.4.20).

Start with `service.py`.
"""
