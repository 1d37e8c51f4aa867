"""The simulator's dealings with the NRF (TS 29.510)."""
