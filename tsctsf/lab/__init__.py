"""The simulator's place in a real core.

Start with `lab.py`.
"""
