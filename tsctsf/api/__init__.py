"""The aiohttp handlers: one module or package for each API.

Start with `qos_tscai.py` for one API, and `exchange.py` for what every request goes through.
"""
