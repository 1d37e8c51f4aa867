"""The attribute rules that several services share."""
