"""The TSCTSF itself (TS 29.565 5.3). It knows neither HTTP nor SQL."""
