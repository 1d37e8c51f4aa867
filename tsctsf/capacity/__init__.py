"""How many UEs with one request fit in a cell, and what to change if too few do.

Start with `filling.py`, which admits flows to a copy of the cell. `offers.py` searches for changes.
"""
