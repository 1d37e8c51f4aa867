"""What `tsctsf exec` and the relays' process say to each other, on a Unix socket.

| From | Message | With these descriptors |
|---|---|---|
| `exec` | `host`, and the `ports` that it would forward, by their keys | |
| The process | `answer`: "create" or "join"; the `ports` not yet open | To join: `NAMESPACES` |
| `exec` | `files`: the name of each descriptor | A new host's, and the ports' sockets |
| The process | `answer`: "attached" | |

The answer may also be "gone", for a host that has just ended, or "refused" with a `reason`.
The socket's name is abstract, so there is no file to leave behind. Any user could connect to it,
so each side checks the other's.
"""

import json
import os
import socket
import struct
from collections.abc import Sequence
from typing import Any

NAMESPACES = ("ns/user", "ns/net")
# Once opened inside, these tell anybody about the host's sockets and its device.
SOCKET_COUNTS, DEVICE_COUNTS = ("net/sockstat", "net/sockstat6"), "net/dev"
DEVICE = "device"
# A message takes 253 descriptors, and a port needs two.
MAX_PORTS = 64

_MOST_FILES, _LONGEST_MESSAGE = 253, 2**14
_CREDENTIALS = struct.Struct("iII")


def send(sock: socket.socket, message: dict[str, Any], files: Sequence[int] = ()) -> None:
    """Raises OSError."""
    socket.send_fds(sock, [json.dumps(message).encode()], files)


def receive(sock: socket.socket) -> tuple[dict[str, Any], list[int]]:
    """The message is empty if the peer has gone, or makes no sense. Raises OSError."""
    data, files, _, _ = socket.recv_fds(sock, _LONGEST_MESSAGE, _MOST_FILES)
    for each in files:
        os.set_inheritable(each, False)
    try:
        message = json.loads(data)
    except (ValueError, RecursionError):
        message = None
    return message if isinstance(message, dict) else {}, files


def peer_of(sock: socket.socket) -> tuple[int, int]:
    """Its process id and its user id, by the kernel's word."""
    answer = sock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    pid, uid, _ = _CREDENTIALS.unpack(answer)
    return pid, uid


def other_user(simulator: int, command: int) -> str:
    return f"the simulator runs as user {simulator}, so user {command} cannot attach to it"
