"""The settings, and where they come from.

Start with `settings.py`.
"""
