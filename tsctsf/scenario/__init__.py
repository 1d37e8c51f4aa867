"""Scenario files: reading, playing, reporting and recording them.

Start with `format.py` for the keys, and `runner.py` for how they are played.
"""
