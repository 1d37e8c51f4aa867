"""What the rest of the product knows about each API that AFs call. `catalogue.py` lists them."""
