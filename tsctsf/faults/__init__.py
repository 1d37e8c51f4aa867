"""Injected faults: one module each, listed in `catalogue`.

Start with `base.py`; `latency.py` is the shortest fault.
"""
