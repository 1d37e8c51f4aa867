"""A simulator seen from outside, over HTTP. The Python API and the scenario runner share it.

Start with `control.py`.
"""
