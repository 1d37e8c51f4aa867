"""The report: one HTML file that needs no network, whoever asks for it.

`evidence.py` gathers what a simulator knows, and `page.py` puts the sections together. Text is
written here. The charts are drawn in the browser, by the console's own code.
"""
