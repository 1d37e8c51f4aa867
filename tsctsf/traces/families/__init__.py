"""The tools whose output is read unchanged. Read `irtt.py` first, which is the simplest.

A family is a module with `matches` and `read`, listed in `../reading.py`. The two pings share
`ping_requests.py` and `line_times.py`, and `iperf3_output.py` parses for `iperf3.py`.
"""
