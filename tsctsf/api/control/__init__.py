"""The control API, through which tests and people move the simulated network."""

ROOT = "/sim/v1"
