"""Makes sockets inside a host's network namespace, from which a published port reaches the program.

A socket belongs to the namespace that it was made in, and a process without privileges cannot enter
one and come back. So a helper stays inside, and hands out sockets until its owner has gone.

The helper is this file, run as a script. It starts quickly because it imports nothing of ours.
"""

import ctypes
import errno
import socket
import sys
from collections.abc import Sequence

_ANSWER_SECONDS = 2


class InnerSockets:
    def __init__(self, namespaces: Sequence[int]) -> None:
        """Descriptors of the user namespace and of the network's. Raises OSError."""
        import subprocess

        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._channel.settimeout(_ANSWER_SECONDS)
        with theirs:
            self._helper = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__, *map(str, namespaces)],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=namespaces,
            )
        self.pid = self._helper.pid
        self._is_inside = False

    def make(self, family: socket.AddressFamily, kind: socket.SocketKind) -> socket.socket:
        """Raises OSError."""
        try:
            self._channel.send(bytes((family, kind)))
            _, made, _, _ = socket.recv_fds(self._channel, 1, 1)
        except TimeoutError:
            # Or every connection would hold up all packets for as long.
            self.close()
            raise
        if not made:
            raise OSError(errno.EMFILE, "")
        return socket.socket(fileno=made[0])

    def listening_address(self, port: int, protocol: str) -> str:
        """Raises OSError."""
        from tsctsf.traffic.hosts.listeners import listening_address

        if not self._is_inside:
            # Once it has answered, the helper has entered the namespace.
            self.make(socket.AF_INET, socket.SOCK_DGRAM).close()
            self._is_inside = True
        return listening_address(self.pid, port, protocol, loopback_only=False)

    def close(self) -> None:
        self._channel.close()
        self._helper.kill()
        self._helper.wait()


def _serve() -> None:
    for descriptor in sys.argv[1:]:
        if ctypes.CDLL(None).setns(int(descriptor), 0):
            sys.exit(1)
    channel = socket.socket(fileno=0)
    while request := channel.recv(2):
        with socket.socket(request[0], request[1]) as made:
            socket.send_fds(channel, [b"!"], [made.fileno()])


if __name__ == "__main__":
    _serve()
