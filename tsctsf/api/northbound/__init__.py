"""The APIs of the NEF and the EES, for AFs outside the operator's trust domain."""
