"""One direction of a relayed TCP connection: from a socket, through the link, to the other socket.

The pipe reads only as much as the link has room for. The rest waits in the kernel, whose flow
control then slows the sender. SYN, FIN and RST cross the link as empty packets, so that each stays
behind the bytes that came before it.
"""

import contextlib
import socket
from collections import deque
from collections.abc import Callable
from typing import Protocol

from tsctsf.network.packets.flow import PacketFlow
from tsctsf.network.packets.route import PacketRoute
from tsctsf.traffic.context import LinkRoute
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ, WRITE
from tsctsf.traffic.tcp_input import TcpInput

_READS_PER_TURN = 32
# What TCP sends without an acknowledgement: its initial window of ten segments (RFC 6928).
_INITIAL_WINDOW = 14_600


class _ControlSegment(bytes):
    """Empty. Its instances are told apart by their identity."""


SYN, _FIN, _RST = _ControlSegment(), _ControlSegment(), _ControlSegment()


class PipeOwner(Protocol):
    """What a pipe needs of its connection."""

    # False while the handshake waits for an outage to end.
    handshake_done: bool

    def connect_to_target(self) -> None: ...
    def update(self) -> None: ...
    def end(self, *, reset: bool) -> None: ...


class HeldBackPipes:
    """The pipes of one direction that leave bytes unread. Counts the time in which there is any."""

    def __init__(self, route: PacketRoute, on_hold: Callable[[], None]) -> None:
        self.pipes: set[TcpPipe] = set()
        self._on_hold = on_hold
        self._route = route
        self._counted_until = 0.0

    def mark(self, pipe: "TcpPipe", *, held_back: bool) -> None:
        if held_back != (pipe in self.pipes):
            self.count_time()
            if held_back:
                self.pipes.add(pipe)
                self._on_hold()
            else:
                self.pipes.remove(pipe)

    def count_time(self) -> None:
        at = now()
        if self.pipes:
            self._route.counters.held_back_seconds += at - self._counted_until
        self._counted_until = at


class TcpPipe:
    # The other direction. This pipe writes to the socket that the other reads from.
    reverse: "TcpPipe"

    def __init__(self, owner: PipeOwner, way: LinkRoute, held_back: HeldBackPipes) -> None:
        self.flow = PacketFlow(way.route, self, reliable=True)
        # None until the target has answered, and after the connection's end.
        self.input: TcpInput | None = None
        # Its FIN has been passed on.
        self.finished = False
        # Since when its sender has been waiting in vain for an acknowledgement.
        self.stalled_since: float | None = None
        self._owner = owner
        self._link = way.link
        self._held_back = held_back
        # What has crossed the link, and the receiver's socket has not taken yet.
        self._unwritten: deque[bytes | memoryview] = deque()
        self._reading = True
        self._sender_was_reset = False
        # What has been sent since the way back, which carries the acknowledgements, went down.
        self._unacknowledged = 0

    @property
    def in_outage(self) -> bool:
        """TCP needs both directions."""
        return self.flow.route.in_outage or self.reverse.flow.route.in_outage

    @property
    def has_undelivered(self) -> bool:
        return bool(self.flow.memory_bytes or self._unacknowledged or self in self._held_back.pipes)

    @property
    def reset_is_stuck(self) -> bool:
        """Behind bytes that the receiver does not take. It may itself be waiting to write."""
        return self._sender_was_reset and bool(self._unwritten and self.reverse.input)

    @property
    def wanted_events(self) -> int:
        """For the socket that it reads from."""
        events = WRITE if self.reverse._unwritten else 0
        if not self._reading or not self.input or self.input.ended:
            return events
        if self not in self._held_back.pipes or (self.in_outage and self.input.can_read_ahead):
            return events | READ
        return events

    def handle(self, events: int) -> None:
        if events & WRITE:
            self.reverse.write()
        if events & READ:
            self.read()
        self._owner.update()

    def room(self, at: float) -> int:
        """How many bytes it may take from its sender now."""
        if self._unwritten or not self._owner.handshake_done:
            return 0
        room = self._link.room(self.flow, at)
        if self.reverse.flow.route.in_outage:
            return min(room, _INITIAL_WINDOW - self._unacknowledged)
        return room

    def offer(self, payload: bytes) -> None:
        self._link.offer(self.flow, [payload], now())

    def read(self) -> None:
        if not self.reverse.flow.route.in_outage:
            self._unacknowledged = 0
        source = self.input
        if not (source and self._reading):
            return
        reads = 0
        # No event would tell of the bytes that were read ahead, so they do not wait for a turn.
        while (room := self.room(now())) and (reads < _READS_PER_TURN or source.ahead):
            reads += 1
            if data := source.read(room):
                self.offer(data)
                if self.reverse.flow.route.in_outage:
                    self._unacknowledged += len(data)
            if len(data) < room:
                break
        if not room and self.in_outage:
            source.read_ahead()
        self._held_back.mark(self, held_back=not room and source.has_data())
        if source.ended and not source.ahead and self._owner.handshake_done:
            self._stop_reading()
            if source.was_reset or self._sender_was_reset:
                self.pass_reset_on()
            else:
                self.offer(_FIN)

    def receive(self, payloads: list[bytes]) -> None:
        """These have crossed the link."""
        if payloads[0] is SYN:
            payloads = payloads[1:]
            self._owner.connect_to_target()
        if not self.flow.closed:
            self._unwritten += payloads
            self.flow.add_memory(sum(map(len, payloads)))
            self.write()
        self._owner.update()

    def write(self) -> None:
        try:
            while self._unwritten and self.reverse.input:
                if not self._write_first(self.reverse.input.sock):
                    return
        except BlockingIOError:
            pass
        except OSError:
            self.reverse.pass_reset_on()

    def pass_reset_on(self) -> None:
        """Its sender has reset the connection. What that had sent before still comes first."""
        self.reverse.abandon()
        self._sender_was_reset = True
        if self.flow.closed:
            self._owner.end(reset=True)
        elif not (self._reading and self.input):
            self.offer(_RST)

    def discard_if_reset(self) -> bool:
        """In an outage: a sender that has reset retransmits nothing. True if bytes were lost."""
        if not (self.input and (self._sender_was_reset or self.input.check_for_reset())):
            return False
        unread = self._reading and self.input.has_data()
        withdrawn = self._link.withdraw(self.flow)
        self._stop_reading()
        self.pass_reset_on()
        return unread or withdrawn > 0

    def abandon(self) -> None:
        """Nobody is left to take its bytes."""
        self.flow.closed = True
        self._link.withdraw(self.flow)
        self.flow.add_memory(-sum(map(len, self._unwritten)))
        self._unwritten.clear()
        self._stop_reading()

    def _stop_reading(self) -> None:
        self._reading = False
        self._held_back.mark(self, held_back=False)

    def _write_first(self, sock: socket.socket) -> bool:
        """Returns whether the socket may take more. Raises OSError."""
        data = self._unwritten[0]
        if data is _RST:
            self._owner.end(reset=True)
            return False
        if data is _FIN:
            self.finished = True
            with contextlib.suppress(OSError):  # If it was reset, reading will say so.
                sock.shutdown(socket.SHUT_WR)
        else:
            sent = sock.send(data)
            self.flow.add_memory(-sent)
            if sent < len(data):
                self.flow.route.counters.deliver(packets=0, size=sent)
                self._unwritten[0] = memoryview(data)[sent:]
                return False
            self.flow.route.counters.deliver(packets=1, size=sent)
        self._unwritten.popleft()
        return True
