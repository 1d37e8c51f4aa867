"""TSC application sessions (TS 29.565 5.3), whichever API they came through."""
