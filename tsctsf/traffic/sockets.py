"""Opens the relays' sockets, and uses what Linux adds to them where it is there."""

import contextlib
import errno
import os
import socket
import struct
import sys
from collections.abc import Callable, Container

# Only Linux is asked for arrival times, the DSCP, counts of overflows and the state of a peer.
LINUX = sys.platform == "linux" and not os.environ.get("TSCTSF_PORTABLE_RELAYS")

# Linux's numbers, which Python 3.11 does not name.
_SO_TIMESTAMPNS, _IP_PKTINFO, _TCP_SAVE_SYN, _TCP_SAVED_SYN = 35, 8, 27, 28
_LONGEST_SYN = 1024
_DSCP_BITS = 0xFC
_UDP_BUFFER = 4 * 2**20
# With loopback's own sizes, several megabytes would vanish into the kernel before a sender slowed.
_TCP_BUFFER, _TCP_SEGMENT = 2**16, 1400
_PORT_ATTEMPTS = 50

# Makes a socket of this family and kind, perhaps in another network namespace. Raises OSError.
SocketSource = Callable[[socket.AddressFamily, socket.SocketKind], socket.socket]


def listen(
    host: str, port: int, avoided: Container[int] = ()
) -> tuple[socket.socket, socket.socket]:
    """A UDP and a TCP socket on one port. Raises OSError."""
    for _ in range(_PORT_ATTEMPTS):
        with contextlib.ExitStack() as opened:
            tcp = opened.enter_context(tcp_socket(host))
            udp = opened.enter_context(udp_socket(host))
            if sys.platform != "win32":  # There it would let two programs share the port.
                tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            if host == "::":
                for each in (tcp, udp):
                    each.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
            if LINUX and host == "::":
                udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
            elif LINUX and host == "0.0.0.0":
                udp.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
            if LINUX:
                _try_option(tcp, socket.IPPROTO_TCP, _TCP_SAVE_SYN, 1)
            tcp.bind((host, port))
            chosen = tcp.getsockname()[1]
            if not port and chosen in avoided:
                continue
            try:
                udp.bind((host, chosen))
            except OSError:
                if port:
                    raise
                continue
            tcp.listen(1024)
            opened.pop_all()
            return udp, tcp
    raise OSError(errno.EADDRINUSE, "no port is free for both UDP and TCP")


def udp_socket(address: str, source: SocketSource = socket.socket) -> socket.socket:
    sock = _socket(address, socket.SOCK_DGRAM, source)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        _try_option(sock, socket.SOL_SOCKET, option, _UDP_BUFFER)
    if LINUX:
        _try_option(sock, socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        _try_option(sock, socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        if sock.family == socket.AF_INET6:
            _try_option(sock, socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS, 1)
    return sock


def udp_socket_beside(connected: socket.socket, source: SocketSource) -> socket.socket:
    """On the same port, for what comes from anywhere but that socket's peer. Raises OSError."""
    address = connected.getsockname()
    with contextlib.ExitStack() as on_error:
        sock = on_error.enter_context(udp_socket(address[0], source))
        for each in (connected, sock):
            each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(address)
        # So that no third socket can join them.
        for each in (connected, sock):
            each.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
        on_error.pop_all()
    return sock


def tcp_socket(address: str, source: SocketSource = socket.socket) -> socket.socket:
    sock = _socket(address, socket.SOCK_STREAM, source)
    _try_option(sock, socket.SOL_SOCKET, socket.SO_RCVBUF, _TCP_BUFFER)
    _try_option(sock, socket.SOL_SOCKET, socket.SO_SNDBUF, 4 * _TCP_BUFFER)
    if LINUX:
        _try_option(sock, socket.IPPROTO_TCP, socket.TCP_MAXSEG, _TCP_SEGMENT)
    _try_option(sock, socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return sock


def accept(listener: socket.socket) -> socket.socket:
    sock, _ = listener.accept()
    sock.setblocking(False)
    _try_option(sock, socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return sock


def connect(sock: socket.socket, target: tuple[str, int]) -> None:
    """Does not wait for TCP's handshake. Raises OSError."""
    with contextlib.suppress(BlockingIOError):
        sock.connect(target)
    # A port that nobody has may be given to this very socket, which would then talk to itself.
    if sock.getsockname()[:2] == target:
        raise OSError(errno.ECONNREFUSED, "")


def tos_of_syn(accepted: socket.socket) -> int:
    """The DSCP that the client connected with, as a type-of-service byte. 0 if it is not known."""
    header = b""
    if LINUX:
        with contextlib.suppress(OSError):
            header = accepted.getsockopt(socket.IPPROTO_TCP, _TCP_SAVED_SYN, _LONGEST_SYN)
    # An IP header starts with four bits of version. IPv6 has the byte next, IPv4 four bits later.
    start = int.from_bytes(header[:2], "big")
    tos = start >> 4 if start >> 12 == 6 else start
    return tos & _DSCP_BITS


def set_tos(sock: socket.socket, tos: int) -> None:
    if tos and sock.family == socket.AF_INET6:
        _try_option(sock, socket.IPPROTO_IPV6, socket.IPV6_TCLASS, tos)
    elif tos:
        _try_option(sock, socket.IPPROTO_IP, socket.IP_TOS, tos)


def reset_on_close(sock: socket.socket, *, reset: bool = True) -> None:
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", reset, 0)
    _try_option(sock, socket.SOL_SOCKET, socket.SO_LINGER, linger)


def describe(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def _socket(address: str, kind: socket.SocketKind, source: SocketSource) -> socket.socket:
    sock = source(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
    sock.setblocking(False)
    return sock


def _try_option(sock: socket.socket, level: int, option: int, value: int | bytes) -> None:
    with contextlib.suppress(OSError):
        sock.setsockopt(level, option, value)
