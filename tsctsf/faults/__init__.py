"""Injected faults: one module each, listed in `catalogue`."""
