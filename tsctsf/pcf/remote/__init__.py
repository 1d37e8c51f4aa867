"""A real PCF, reached over Npcf_PolicyAuthorization (TS 29.514)."""
