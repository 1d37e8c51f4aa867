"""The HTTP plumbing of a 5G core's service-based interfaces (TS 29.500).

Start with `server.py` for what comes in, and `client.py` for what goes out.
"""
