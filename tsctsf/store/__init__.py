"""Durable state in SQLite.

Start with `store.py`.
"""
