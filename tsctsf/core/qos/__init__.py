"""TSC application sessions (TS 29.565 5.3), whichever API they came through.

Start with `service.py`, a session's life cycle. `pdb.py` is the PDB calculator.
"""
