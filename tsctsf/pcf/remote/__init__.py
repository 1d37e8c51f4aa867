"""A real PCF, reached over Npcf_PolicyAuthorization (TS 29.514).

Start with `pcf.py`, and then `writes.py`.
"""
