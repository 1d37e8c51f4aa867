"""From a simulator's journal to a scenario.

Start with `recorder.py`.
"""
