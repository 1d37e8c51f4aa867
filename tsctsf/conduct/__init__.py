"""Conduct: what an AF does over time, judged by one small module for each rule.

Start with `judge.py`. `facts.py` has what the rules are told, and `rules/` the rules.
"""
