"""The control API, through which tests and people move the simulated network.

Read `operation.py` first: it says how an operation is declared, and what follows from that.
`cells.py` is a short example.
"""

ROOT = "/sim/v1"
