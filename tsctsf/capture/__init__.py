"""The capture: one pcapng file, which the simulator and the relays' process both append to.

`file.py` has the format and the limit. `messages.py` writes the journal's messages as HTTP, and
`packets.py` the real packets.
"""
