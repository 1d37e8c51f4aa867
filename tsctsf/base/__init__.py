"""Small things that know nothing of 5G."""
