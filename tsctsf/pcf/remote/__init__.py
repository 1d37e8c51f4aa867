"""A real PCF, reached over Npcf_PolicyAuthorization (TS 29.514).

Start with `pcf.py`, and then `writes.py`. Two words are used throughout: a `PcfSession` is our
record, and an app session is the resource at the PCF that its `uri` names.
"""
