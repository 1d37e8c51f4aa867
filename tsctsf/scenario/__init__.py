"""Scenario files: reading, playing, reporting and recording them."""
