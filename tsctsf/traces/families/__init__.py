"""The tools whose output is read unchanged. Each module has `matches` and `read`."""
