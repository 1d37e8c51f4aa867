"""The 3GPP data types that the simulator uses, one module per specification."""
