"""The user plane: when each packet arrives, or why it does not. Read `link.py` first.

There is no I/O here. Time is an argument, in seconds.

| File | Holds |
|---|---|
| `classify.py` | Which session's packet filters match, as a UPF's packet detection does |
| `ethernet_filter.py` | The same for the fields of an Ethernet flow description |
| `headers.py`, `icmp.py` | The headers of real packets, and the answer to one with no destination |
| `flow_table.py` | The flows that real packets belong to, each on the route of its session |
| `coalescing.py` | How TCP segments that have crossed a link together are handed over as one |
| `config.py` | The user plane's configuration: links, cells, and the QoS of each route |
| `user_plane.py` | The entry point: applies a configuration, and delivers packets when due |
| `route.py` | A route: the packets that are classified and counted together |
| `flow.py` | A flow: one sender's packets on a route, which stay in order |
| `link.py` | One direction of a UE: its MBR policing, its queues and its GBRs |
| `scheduler.py` | How the UEs of a cell share the air time that guarantees leave |
| `bucket.py`, `delay.py`, `survival.py`, `counters.py` | What links and flows are built from |
"""
