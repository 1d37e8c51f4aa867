"""Where the open 5G cores differ from the specifications. docs/lab-reference.md has more.

Start with `flavour.py`. A core's habits are all in its own file, or in its line of `catalogue.py`.
"""
