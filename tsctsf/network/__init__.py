"""The simulated radio network. Nothing here does I/O, and time is an argument."""
