"""The 3GPP data types that the simulator uses, one module per specification.

Start with `ts29565.py`, the TSCTSF's own API.
"""
