"""Ntsctsf_TimeSynchronization: subscriptions to capabilities, and the PTP instances under them."""
