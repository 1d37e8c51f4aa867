"""One module for each rule. `early_retry.py` is a short one to read first."""
