"""The results of a run: for a terminal, for CI, and for a browser.

Start with `text.py`.
"""
