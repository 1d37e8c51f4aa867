"""Small things that know nothing of 5G.

Start with `parts.py`, the life cycle, and `clock.py`.
"""
