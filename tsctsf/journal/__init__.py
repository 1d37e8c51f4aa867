"""What happened, and who is told: entries, findings and the log.

Start with `entries.py`.
"""
