"""The simulator inside a test: `tsctsf.Simulator`, and the pytest fixture."""
