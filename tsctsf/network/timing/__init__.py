"""Where time comes from, what can pass it on, and who may ask for it. No PTP message is sent.

Start with `view.py`.
"""
