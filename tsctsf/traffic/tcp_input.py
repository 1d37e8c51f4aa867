"""The reading half of a TCP socket, and what can be learnt from it about the sender."""

import socket
import struct

from tsctsf.traffic.sockets import LINUX

# As much again as the socket's own buffer.
_MOST_READ_AHEAD = 2**17

# Linux's sock_diag(7), by which `ss` lists sockets. It needs no privileges.
_NETLINK_SOCK_DIAG, _SOCK_DIAG_BY_FAMILY, _NLM_F_REQUEST, _TCP_LISTEN = 4, 20, 1, 10
_ALL_STATES, _NO_COOKIE = 2**32 - 1, 2**64 - 1
# nlmsghdr: length, type, flags. inet_diag_req_v2: family, protocol, states, and the socket's id,
# which is two ports, two addresses and a cookie.
_REQUEST = struct.Struct("=IHH8x BB2xI 2s2s16s16s4xQ")
# Of nlmsghdr the type, and of inet_diag_msg the state and the inode.
_ANSWER = struct.Struct("=4xH10x xB66xI")


class TcpInput:
    def __init__(self, sock: socket.socket) -> None:
        self.sock = sock
        # Bytes that were read only to see whether a FIN follows them. They are handed out first.
        self.ahead = bytearray()
        # A FIN or a reset has come. There may still be bytes in `ahead`.
        self.ended = False
        self.was_reset = False

    @property
    def can_read_ahead(self) -> bool:
        return not self.ended and len(self.ahead) < _MOST_READ_AHEAD

    def read(self, most: int) -> bytes:
        """Empty if nothing is waiting."""
        if not self.ahead:
            return self._receive(most)
        data = bytes(self.ahead[:most])
        del self.ahead[:most]
        return data

    def has_data(self) -> bool:
        return bool(self.ahead or self._receive(1, socket.MSG_PEEK))

    def read_ahead(self) -> None:
        while self.can_read_ahead and (data := self._receive(_MOST_READ_AHEAD - len(self.ahead))):
            self.ahead += data

    def check_for_reset(self) -> bool:
        """Reading would tell of a reset only after the bytes that came before it."""
        if self.sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self.was_reset = True
        return self.was_reset

    def sender_has_closed(self) -> bool:
        """Whether the sender has closed its socket, rather than only its sending half.

        Both send the same FIN. Where the kernel cannot be asked which it was, a FIN is a close.
        """
        if self.check_for_reset():
            return True
        is_open = _peer_is_open(self.sock) if LINUX else None
        return self.ended if is_open is None else not is_open

    def _receive(self, most: int, flags: int = 0) -> bytes:
        if self.ended:
            return b""
        try:
            data = self.sock.recv(most, flags)
        except BlockingIOError:
            return b""
        except OSError:
            data, self.was_reset = b"", True
        self.ended = not data
        return data


def _peer_is_open(sock: socket.socket) -> bool | None:
    """Whether a program still has the other end. None if that is not in this network namespace."""
    try:
        (peer_host, peer_port), (own_host, own_port) = (
            sock.getpeername()[:2],
            sock.getsockname()[:2],
        )
        request = _REQUEST.pack(
            _REQUEST.size,
            _SOCK_DIAG_BY_FAMILY,
            _NLM_F_REQUEST,
            sock.family,
            socket.IPPROTO_TCP,
            _ALL_STATES,
            peer_port.to_bytes(2, "big"),
            own_port.to_bytes(2, "big"),
            socket.inet_pton(sock.family, peer_host),
            socket.inet_pton(sock.family, own_host),
            _NO_COOKIE,
        )
        with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, _NETLINK_SOCK_DIAG) as kernel:
            kernel.send(request)
            kind, state, inode = _ANSWER.unpack_from(kernel.recv(4096, socket.MSG_DONTWAIT))
    except (OSError, struct.error):
        return None
    # Where no connection fits, the answer is an error, or a listener that has the same port.
    if kind != _SOCK_DIAG_BY_FAMILY or state == _TCP_LISTEN:
        return None
    return bool(inode)
