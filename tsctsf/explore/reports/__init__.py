"""What an exploration has found, for people and for CI. Start with `text.py`."""
