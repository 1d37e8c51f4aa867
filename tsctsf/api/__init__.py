"""The aiohttp handlers: one module or package for each API."""
