"""The attribute rules that several services share. `traffic.py` is the main one."""
