"""Hosts: unchanged programs in a network namespace whose only way out is the simulated network.

Read `launch.py` first. The packets are carried by the relays' process, through the same links.

| Where | Files, in the order of a command's start |
|---|---|
| `tsctsf exec` | `launch`, `control_request`, `namespace`, `device`, `resolver` |
| The simulator | `registry`; and `views` for the control API |
| Between `exec` and the relays' process | `attachment`, `addresses` |
| The relays' process | `open_hosts`, `attach_socket`, `open_host`, `processes`, `switch` |
| A helper inside the namespace, for published ports | `inner_sockets` |

`tsctsf exec` is started for every command, so its files import little.
"""
