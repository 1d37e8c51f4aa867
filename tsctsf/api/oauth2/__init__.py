"""Access tokens: `endpoint.py` hands them out, `issuer.py` makes them, `bearer.py` checks them."""
