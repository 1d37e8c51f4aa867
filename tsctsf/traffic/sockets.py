"""Opens the relays' sockets, and uses what Linux adds to them where it is there."""

import contextlib
import errno
import os
import socket
import struct
import sys
import time
from collections.abc import Container
from typing import Any

from tsctsf.traffic.messages import now

Ancillary = list[tuple[int, int, bytes]]

# Without these, an arrival is timed when it is read, and each datagram is sent by itself.
LINUX = sys.platform == "linux" and not os.environ.get("TSCTSF_PORTABLE_RELAYS")
LARGEST_DATAGRAM = 65535

# Linux's numbers, which Python 3.11 does not name.
_SO_TIMESTAMPNS, _SO_RXQ_OVFL, _IP_PKTINFO, _UDP_SEGMENT = 35, 40, 8, 103
_TIMESPEC = struct.Struct("@ll")
_ANCILLARY_BYTES = 160
_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES = 64, 65000
_UDP_BUFFER = 4 * 2**20
# With loopback's own sizes, several megabytes would vanish into the kernel before a sender slowed.
_TCP_BUFFER, _TCP_SEGMENT = 2**16, 1400
_PORT_ATTEMPTS = 50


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


def udp_socket(address: str) -> socket.socket:
    sock = _socket(address, socket.SOCK_DGRAM)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        _try_option(sock, socket.SOL_SOCKET, option, _UDP_BUFFER)
    if LINUX:
        for option in (_SO_TIMESTAMPNS, _SO_RXQ_OVFL):
            _try_option(sock, socket.SOL_SOCKET, option, 1)
    return sock


def tcp_socket(address: str) -> socket.socket:
    sock = _socket(address, socket.SOCK_STREAM)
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
    """Starts to, in the case of TCP. Raises OSError."""
    with contextlib.suppress(BlockingIOError):
        sock.connect(target)
    # A port that nobody has may be given to this very socket, which would then talk to itself.
    if sock.getsockname()[:2] == target:
        raise OSError(errno.ECONNREFUSED, "")


def reset_on_close(sock: socket.socket, reset: bool = True) -> None:
    linger = struct.pack("HH" if sys.platform == "win32" else "ii", reset, 0)
    _try_option(sock, socket.SOL_SOCKET, socket.SO_LINGER, linger)


def describe(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


class DatagramReader:
    """Reads datagrams with the time at which the kernel got them."""

    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock
        # How many the kernel has dropped at this socket.
        self.overflows = 0
        # Makes a reply come from the address that the last datagram went to.
        self.reply_from: Ancillary = []

    def read(self) -> tuple[bytes, Any, float]:
        """The payload, its sender and its arrival. Raises OSError."""
        if not LINUX:
            return *self._sock.recvfrom(LARGEST_DATAGRAM), now()
        payload, ancillary, _, sender = self._sock.recvmsg(LARGEST_DATAGRAM, _ANCILLARY_BYTES)
        arrival = now()
        for level, kind, data in ancillary:
            if level != socket.SOL_SOCKET:
                self.reply_from = [(level, kind, data)]
            elif kind == _SO_RXQ_OVFL:
                self.overflows = int.from_bytes(data, sys.byteorder)
            elif len(data) == _TIMESPEC.size:
                seconds, nanoseconds = _TIMESPEC.unpack(data)
                age = (time.time_ns() - nanoseconds - seconds * 10**9) / 1e9
                # The stamp is by the wall clock, which may have been set meanwhile.
                if 0 < age < 1:
                    arrival -= age
        return payload, sender, arrival


def send_datagrams(
    sock: socket.socket, payloads: list[bytes], address: Any, source: Ancillary
) -> list[OSError]:
    """Returns an error for each datagram that was not sent, and any that the peer reported."""
    errors: list[OSError] = []
    start, count, segmenting = 0, len(payloads), LINUX
    to = (address,) if address else ()
    while start < count:
        end, size = start + 1, len(payloads[start])
        if segmenting and size and end < count:
            most = min(count, start + min(_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES // size))
            while end < most and len(payloads[end]) == size:
                end += 1
        if end - start > 1:
            # One call for a run of equal datagrams, which the kernel cuts apart again.
            segment = (socket.SOL_UDP, _UDP_SEGMENT, size.to_bytes(2, sys.byteorder))
            try:
                sock.sendmsg(payloads[start:end], [segment, *source], 0, *to)
            except OSError as error:
                segmenting = False
                if isinstance(error, ConnectionError):
                    errors.append(error)
                continue
        else:
            # A refusal is of an earlier datagram, and has kept this one from being sent.
            for _ in range(2):
                try:
                    if source:
                        sock.sendmsg([payloads[start]], source, 0, address)
                    elif address:
                        sock.sendto(payloads[start], address)
                    else:
                        sock.send(payloads[start])
                except OSError as error:
                    errors.append(error)
                    if isinstance(error, ConnectionError):
                        continue
                break
        start = end
    return errors


def _socket(address: str, kind: socket.SocketKind) -> socket.socket:
    sock = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
    sock.setblocking(False)
    return sock


def _try_option(sock: socket.socket, level: int, option: int, value: int | bytes) -> None:
    with contextlib.suppress(OSError):
        sock.setsockopt(level, option, value)
