"""`tsctsf explore`: replays one passing test under each fault that could strike each message.

Start with `exploration.py`, which says how it works. The command line's side is `command.py`, and
pytest's is in `tsctsf/testing/explore_plugin.py`.
"""
