"""Measured files, read as conditions that change over time."""
