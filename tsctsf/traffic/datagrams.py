"""Reads and sends datagrams with what Linux adds to them: arrival times, the DSCP, and batches."""

import contextlib
import itertools
import socket
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tsctsf.traffic.messages import now
from tsctsf.traffic.sockets import LINUX

# Control messages, as sendmsg() takes them: a level, a type and the data.
Ancillary = Sequence[tuple[int, int, bytes]]

_LARGEST_DATAGRAM = 65535
_ANCILLARY_BYTES = 160
_TIMESPEC = struct.Struct("@ll")
# Linux's numbers, which Python 3.11 does not name on every system.
_SO_MEMINFO, _UDP_SEGMENT, _IPV6_TCLASS = 55, 103, 67
# The level and type of the control messages for IPv4's type of service and IPv6's traffic class.
_TOS_MESSAGES = (socket.IPPROTO_IP, socket.IP_TOS), (socket.IPPROTO_IPV6, _IPV6_TCLASS)
_UNMARKED = (*_TOS_MESSAGES[0], bytes(1)), (*_TOS_MESSAGES[1], bytes(4))
# What SO_MEMINFO answers: eight figures of memory, and then the count of drops.
_MEMINFO = struct.Struct("@32xI")
# What one send with UDP_SEGMENT may hold.
_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES = 64, 65000


class MarkedPayload(bytes):
    """The payload of a datagram that has a DSCP or ECN bits. All others are plain `bytes`."""

    # IPv4's type of service, or IPv6's traffic class.
    tos: int


class SendFailure(NamedTuple):
    error: OSError
    # Empty if the error is about a datagram of an earlier call, which cannot be told any more.
    payloads: list[bytes]


class DatagramReader:
    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock
        # Of the datagram that was read last. Under a flood, most of it is never decoded.
        self._ancillary: Ancillary = ()
        self._overflows = 0

    def read(self) -> tuple[bytes, Any]:
        """The payload and its sender. Raises OSError."""
        if not LINUX:
            return self._sock.recvfrom(_LARGEST_DATAGRAM)
        payload, ancillary, _, sender = self._sock.recvmsg(_LARGEST_DATAGRAM, _ANCILLARY_BYTES)
        self._ancillary = ancillary
        # The usual case in one comparison: Linux puts the type of service last.
        if ancillary and ancillary[-1] in _UNMARKED:
            return payload, sender
        for level, kind, data in ancillary:
            if (level, kind) in _TOS_MESSAGES and any(data):
                payload = MarkedPayload(payload)
                payload.tos = int.from_bytes(data, sys.byteorder)
        return payload, sender

    def reply_from(self) -> Ancillary:
        """What makes a reply come from the address that the last datagram went to."""
        return [
            (level, kind, data)
            for level, kind, data in self._ancillary
            if level != socket.SOL_SOCKET and (level, kind) not in _TOS_MESSAGES
        ]

    def arrival(self) -> float:
        """When the kernel got the last datagram; the present if it does not say."""
        at = now()
        level, _, stamp = self._ancillary[0] if self._ancillary else (None, None, b"")
        if level != socket.SOL_SOCKET or len(stamp) != _TIMESPEC.size:
            return at
        seconds, nanoseconds = _TIMESPEC.unpack(stamp)
        age = (time.time_ns() - nanoseconds - seconds * 10**9) / 1e9
        # The stamp is by the wall clock, which may have been set meanwhile.
        return at - age if 0 < age < 1 else at

    def take_overflows(self) -> int:
        """How many datagrams the kernel has dropped at this socket since the last call."""
        before = self._overflows
        if LINUX:
            # SO_RXQ_OVFL would tell of a drop only with the next datagram, and none may come.
            with contextlib.suppress(OSError, struct.error):
                answer = self._sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
                (self._overflows,) = _MEMINFO.unpack(answer)
        return (self._overflows - before) % 2**32


class DatagramSender:
    """Without an address, the socket must be connected."""

    def __init__(self, sock: socket.socket, address: Any = None, source: Ancillary = ()) -> None:
        self._sock = sock
        self._address = address
        self._source = source

    def send(self, payloads: list[bytes]) -> list[SendFailure]:
        """Returns the datagrams that could not be sent, or that the peer's host refused."""
        failures = []
        for batch in _batches(payloads):
            try:
                self._send_batch(batch)
            except OSError as error:
                if isinstance(error, ConnectionError):
                    # The refusal of an earlier datagram has come, and has failed this call.
                    failures.append(SendFailure(error, []))
                failures += self._send_singly(batch)
            else:
                failures += self._refusal(batch)
        return failures

    def _send_singly(self, payloads: list[bytes]) -> list[SendFailure]:
        failures = []
        for payload in payloads:
            try:
                self._send_batch([payload])
            except OSError as error:
                failures.append(SendFailure(error, [payload]))
            else:
                failures += self._refusal([payload])
        return failures

    def _refusal(self, sent: list[bytes]) -> list[SendFailure]:
        """On this machine, "port unreachable" has come back by the time that a send returns."""
        if self._address:
            return []  # Only a connected socket is told.
        code = self._sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        return [SendFailure(OSError(code, ""), sent)] if code else []

    def _send_batch(self, batch: list[bytes]) -> None:
        first, ancillary = batch[0], list(self._source)
        if len(batch) > 1:
            ancillary.append((socket.SOL_UDP, _UDP_SEGMENT, len(first).to_bytes(2, sys.byteorder)))
        if isinstance(first, MarkedPayload):
            # Linux skips the one that is for the other IP version.
            tos = first.tos.to_bytes(4, sys.byteorder)
            ancillary += [(level, kind, tos) for level, kind in _TOS_MESSAGES]
        if ancillary:
            self._sock.sendmsg(batch, ancillary, 0, self._address)
        elif self._address:
            self._sock.sendto(first, self._address)
        else:
            self._sock.send(first)


def _batches(payloads: list[bytes]) -> Iterator[list[bytes]]:
    """Runs of one size and DSCP. Linux takes each in one call, and cuts it apart again."""
    for (size, _), alike in itertools.groupby(payloads, _size_and_tos):
        run, most = list(alike), 1
        if LINUX and 0 < size <= _MOST_SEGMENTED_BYTES:
            most = min(_MOST_SEGMENTS, _MOST_SEGMENTED_BYTES // size)
        for start in range(0, len(run), most):
            yield run[start : start + most]


def _size_and_tos(payload: bytes) -> tuple[int, int]:
    return len(payload), getattr(payload, "tos", 0)
