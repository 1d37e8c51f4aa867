"""The simulator's place in a real core."""
