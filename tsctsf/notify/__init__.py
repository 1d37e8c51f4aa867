"""The notifier: gets each stored notification to its AF, in order and at least once.

Start with `notifier.py`.
"""
