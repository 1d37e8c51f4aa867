"""Relays: an application's real UDP and TCP, passed through a UE's link. Read `child.py` first.

A child process carries the packets. The simulator sends it the user plane's configuration, and
gets counters back.

| Where | Files, in the order of a change or a packet |
|---|---|
| The simulator | `relays`, `guards`, `supervisor`, `config_builder`, `links`, `process` |
| Between them | `messages` |
| The child | `child`, `poller`, `open_relays`, `context` |
| A relay there | `udp`, or `tcp`, `tcp_connection` and `tcp_pipe` |
| Its sockets | `sockets`, `datagrams`, `tcp_input` |
| The counters, back in the simulator | `record`, `views` |
| Scenarios and the demo | `stream`, a sender and a receiver that measure what a relay does |

The hosts of `tsctsf exec`, which share that process, are in `hosts/`.
When each packet is due is decided in `network/packets/`.
"""
