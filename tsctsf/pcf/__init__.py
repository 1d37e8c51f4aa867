"""The PCF as the TSCTSF sees it: one protocol, in TS 29.514 types, and its implementations.

Start with `protocol.py`.
"""
