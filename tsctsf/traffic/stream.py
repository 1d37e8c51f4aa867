"""A sender and a receiver on either side of a relay, for scenarios and the demo."""

import asyncio
import bisect
import contextlib
import math
import socket
import statistics
import struct
import threading
from array import array
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, Self

from tsctsf.network.packets.classify import Protocol
from tsctsf.traffic import sockets
from tsctsf.traffic.datagrams import DatagramReader, DatagramSender
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ, Poller

# Each packet starts with the number of its stream, and its own.
_HEADER = struct.Struct("!II")
SMALLEST_PACKET, LARGEST_PACKET = _HEADER.size, 65000
MAX_PACKETS = 2_000_000
# The number of the packet by which a client that only receives makes itself known.
_GREETING = 2**32 - 1
_TURN_SECONDS, _POLL_SECONDS = 0.02, 0.005
# For the stream to get through at all, and for its last packets.
_TIMEOUT_SECONDS = 3
_PACKETS_PER_TURN = 64
# At first a stream gets more than its rate, from buckets that are full.
_WARM_UP_SECONDS = 0.1


class SendPattern(NamedTuple):
    packet_bytes: int
    interval: float
    packets_at_once: int = 1

    @classmethod
    def constant(cls, bps: float, packet_bytes: int = 1200) -> Self:
        return cls(packet_bytes, 8 * packet_bytes / bps)


class StreamResult(NamedTuple):
    sent: int
    received: int
    bps: float
    loss: float
    median_delay_ms: float | None


class FarEnd:
    """What a relay's `to` points at. It serves one stream at a time."""

    def __init__(self, host: str = "127.0.0.1") -> None:
        self.udp, self.tcp = sockets.listen(host, 0)
        self.address: tuple[str, int] = host, self.tcp.getsockname()[1]
        self.streams = 0

    def close(self) -> None:
        self.udp.close()
        self.tcp.close()


class MeasuredStream:
    """An async context manager: inside it, the stream runs on a thread of its own.

    The client is the end that connects to the relay. If it is to receive, it greets the far end.
    """

    def __init__(
        self,
        relay: tuple[str, int],
        far_end: FarEnd,
        pattern: SendPattern,
        *,
        protocol: Protocol = "udp",
        from_client: bool = True,
    ) -> None:
        self._relay, self._far_end, self._pattern = relay, far_end, pattern
        self._udp, self._from_client = protocol == "udp", from_client
        self._stream_number = far_end.streams = far_end.streams + 1
        self._padding = bytes(pattern.packet_bytes - _HEADER.size)
        self._sent_at = array("d")
        self._arrivals = array("d")
        self._numbers = array("I")
        self._sending = self._running = True
        self._started_at: float | None = None
        self._stop_at = math.inf
        self._greeted_at = 0.0
        self._packets_due = 0
        self._destination: tuple[socket.socket, Any] | None = None
        self._unsent, self._partial = b"", b""

    async def __aenter__(self) -> Self:
        self._thread = threading.Thread(target=self._run, name="tsctsf stream", daemon=True)
        self._thread.start()
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._running = False
        await asyncio.to_thread(self._thread.join)

    async def play(
        self, seconds: float, outstanding: Callable[[int], Awaitable[bool]] | None = None
    ) -> StreamResult:
        """Send for so long, wait for what is on its way, and measure it all.

        `outstanding` says whether the relay still has any of so many datagrams.
        """
        given_up_at = now() + _TIMEOUT_SECONDS
        while self._started_at is None and now() < given_up_at:
            await asyncio.sleep(_POLL_SECONDS)
        start = self._started_at or now()
        self._stop_at = start + seconds
        await asyncio.sleep(self._stop_at - now() if self._started_at else 0)
        given_up_at = now() + _TIMEOUT_SECONDS
        while self._started_at and self._sending and now() < given_up_at:
            await asyncio.sleep(_POLL_SECONDS)
        while len(self._numbers) < len(self._sent_at) and now() < given_up_at:
            if self._udp and outstanding and not await outstanding(len(self._sent_at)):
                given_up_at, outstanding = now() + 4 * _TURN_SECONDS, None
            await asyncio.sleep(_POLL_SECONDS)
        result = self.measure(start, now())
        if len(self._arrivals) > 1:
            first = self._arrivals[0]
            warm = first + min(_WARM_UP_SECONDS, seconds / 4)
            result = result._replace(bps=self._rate(warm, first + seconds) or result.bps)
        return result

    def measure(self, since: float, until: float) -> StreamResult:
        """Of what arrived in that time. A packet is lost once a later one has come."""
        first, last = (bisect.bisect_left(self._arrivals, at) for at in (since, until))
        numbers = self._numbers[first:last]
        before = self._numbers[first - 1] + 1 if first else 0
        sent = (numbers[-1] + 1 if numbers and self._sending else len(self._sent_at)) - before
        arrivals = zip(numbers, self._arrivals[first:last], strict=True)
        delays = [arrival - self._sent_at[number] for number, arrival in arrivals]
        if not numbers:
            loss = 1.0
        elif self._udp:
            loss = 1 - len(numbers) / sent
        else:
            loss = 0.0
        median = 1000 * statistics.median(delays) if delays else None
        bits = 8 * self._pattern.packet_bytes * len(numbers)
        bps = self._rate(since, until) or bits / (until - since)
        return StreamResult(
            sent=sent, received=len(numbers), bps=bps, loss=loss, median_delay_ms=median
        )

    def _rate(self, since: float, until: float) -> float:
        """Between whole bursts, so that where the time cuts the stream does not matter."""
        first, last = (bisect.bisect_left(self._arrivals, at) for at in (since, until))
        count = last - first - 1
        count -= count % self._pattern.packets_at_once
        span = self._arrivals[first + count] - self._arrivals[first] if count > 0 else 0
        # A stream that stalled had no such rate over the whole time.
        span = max(span, until - since - 2 * self._pattern.interval) if span else 0
        return 8 * self._pattern.packet_bytes * count / span if span else 0

    def _run(self) -> None:
        self._poller = Poller()
        with contextlib.ExitStack() as self._opened:
            self._opened.callback(self._poller.close)
            make = sockets.udp_socket if self._udp else sockets.tcp_socket
            client = self._opened.enter_context(make(self._relay[0]))
            with contextlib.suppress(OSError):
                sockets.connect(client, self._relay)
            self._watch(client)
            if self._udp:
                self._watch(self._far_end.udp)
            else:
                self._poller.watch(self._far_end.tcp, READ, self._accept)
            if self._from_client:
                self._destination = client, None
            while self._running:
                if self._udp and not self._destination and now() > self._greeted_at + 0.1:
                    self._greeted_at = now()
                    greeting = _HEADER.pack(self._stream_number, _GREETING)
                    DatagramSender(client).send([greeting])
                self._poller.poll(min(self._send_what_is_due(), _TURN_SECONDS))

    def _watch(self, sock: socket.socket) -> None:
        if self._udp:
            reader = DatagramReader(sock)
            self._poller.watch(sock, READ, lambda _: self._read_datagrams(reader))
        else:
            self._opened.callback(sockets.reset_on_close, sock)
            self._poller.watch(sock, READ, lambda _: self._read_bytes(sock))

    def _accept(self, _: int) -> None:
        with contextlib.suppress(OSError):
            sock = self._opened.enter_context(sockets.accept(self._far_end.tcp))
            self._watch(sock)
            if not self._from_client:
                self._destination = sock, None

    def _send_what_is_due(self) -> float:
        """Returns the time until the next packet is due."""
        if not self._destination or not (self._sending or self._unsent):
            return _TURN_SECONDS
        (sock, address), pattern, at = self._destination, self._pattern, now()
        start = self._started_at = self._started_at or at
        periods = (min(at, self._stop_at - pattern.interval / 1000) - start) / pattern.interval
        owed = (int(periods) + 1) * pattern.packets_at_once - self._packets_due
        count = max(0, min(owed, _PACKETS_PER_TURN))
        self._packets_due += count
        # While TCP holds the sender back, its messages are skipped.
        numbers = range(len(self._sent_at), len(self._sent_at) + (0 if self._unsent else count))
        packets = [_HEADER.pack(self._stream_number, number) + self._padding for number in numbers]
        self._sent_at.extend([now()] * len(packets))
        if self._udp:
            DatagramSender(sock, address).send(packets)
        elif unsent := self._unsent + b"".join(packets):
            self._unsent = unsent
            with contextlib.suppress(OSError):
                self._unsent = unsent[sock.send(unsent) :]
        self._sending = at < self._stop_at or (owed > count and self._udp)
        next_at = start + self._packets_due // pattern.packets_at_once * pattern.interval
        return next_at - now() if self._sending else _POLL_SECONDS

    def _read_datagrams(self, reader: DatagramReader) -> None:
        with contextlib.suppress(OSError):
            for _ in range(4 * _PACKETS_PER_TURN):
                payload, sender = reader.read()
                if payload == _HEADER.pack(self._stream_number, _GREETING):
                    self._destination = self._far_end.udp, sender
                elif len(payload) == self._pattern.packet_bytes:
                    self._note(payload, 0, reader.arrival())

    def _read_bytes(self, sock: socket.socket) -> None:
        try:
            data = sock.recv(2**18)
        except OSError:
            data = b""
        if not data:
            self._poller.forget(sock)
        data, size, arrival = self._partial + data, self._pattern.packet_bytes, now()
        whole = len(data) - len(data) % size
        for offset in range(0, whole, size):
            self._note(data, offset, arrival)
        self._partial = data[whole:]

    def _note(self, data: bytes, offset: int, arrival: float) -> None:
        stream_number, number = _HEADER.unpack_from(data, offset)
        if stream_number == self._stream_number and number < len(self._sent_at):
            self._numbers.append(number)
            self._arrivals.append(arrival)
