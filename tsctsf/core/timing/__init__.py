"""What time synchronization and ASTI share: whom a request is for, what it asks, and its UEs.

Start with `service.py`.
"""
