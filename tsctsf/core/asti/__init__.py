"""Ntsctsf_ASTI: time from the access stratum, which the gNB gives to UEs over the air.

Start with `service.py`.
"""
