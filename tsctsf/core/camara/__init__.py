"""CAMARA's sessions and assignments. Each is a TSC application session with a status and a
lifetime.

Start with `lifecycle.py`.
"""
