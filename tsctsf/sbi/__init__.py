"""The HTTP plumbing of a 5G core's service-based interfaces (TS 29.500)."""
