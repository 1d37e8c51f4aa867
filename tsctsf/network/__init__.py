"""The simulated radio network. Nothing here does I/O, and time is an argument.

Start with `conditions.py`, what users set, and then `model.py`, how a UE inherits it.
"""
