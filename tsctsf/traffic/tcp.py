"""A relay's TCP. A connection's opening, its half-closes and its reset queue up with its bytes."""

import contextlib
import math
import socket
from collections import deque
from typing import Literal

from tsctsf.traffic import sockets
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ, WRITE
from tsctsf.traffic.station import Station

Signal = Literal["open", "close", "reset"]

_ACCEPTS_PER_TURN = 64
_READS_PER_TURN = 32


class TcpSide:
    def __init__(self, station: Station, listener: socket.socket) -> None:
        self.station = station
        self.connections: set[_Connection] = set()
        # Those that the link has no room for.
        self.paused: set[_Pipe] = set()
        self._listener = listener
        self.accept_again()

    def resume(self, at: float) -> float:
        """Read again where there is room. Returns when an MBR will next make some."""
        soonest = math.inf
        for pipe in list(self.paused):
            flow = pipe.flow
            if at < flow.paused_until:
                soonest = min(soonest, flow.paused_until)
            elif flow.link.room(flow, at):
                pipe.read()
                pipe.connection.watch()
                if pipe in self.paused and flow.paused_until > at:
                    soonest = min(soonest, flow.paused_until)
        return soonest

    def accept_again(self) -> None:
        self.station.poller.watch(self._listener, READ, self._accept)

    def close(self) -> None:
        for connection in list(self.connections):
            connection.end(reset=True)
        self.station.poller.discard(self._listener)

    def _accept(self, _: int) -> None:
        station = self.station
        for _ in range(_ACCEPTS_PER_TURN):
            try:
                client = sockets.accept(self._listener)
            except (BlockingIOError, ConnectionError):
                return
            except OSError as error:
                # Out of descriptors, most likely. The listener would stay ready, and spin.
                station.status.note(f"a connection cannot be accepted: {sockets.describe(error)}")
                station.poller.forget(self._listener)
                return
            # Should this process end, a stream that is cut short must not look complete.
            sockets.reset_on_close(client)
            if len(self.connections) < station.endpoint.max_clients:
                self.connections.add(_Connection(self, client))
            else:
                station.note_full("TCP connections")
                client.close()


class _Connection:
    def __init__(self, side: TcpSide, client: socket.socket) -> None:
        self.side = side
        self._outward = _Pipe(self, client, from_client=True)
        self._back = _Pipe(self, None, from_client=False)
        self._connecting: socket.socket | None = None
        self._outward.signal("open")
        self.watch()

    def other(self, pipe: "_Pipe") -> "_Pipe":
        return self._back if pipe is self._outward else self._outward

    def open(self) -> None:
        station = self.side.station
        try:
            self._connecting = sockets.tcp_socket(station.endpoint.target[0])
            sockets.reset_on_close(self._connecting)
            sockets.connect(self._connecting, station.endpoint.target)
            station.poller.watch(self._connecting, WRITE, self._connected)
        except OSError as error:
            self._refuse(error)

    def watch(self) -> None:
        outward, back = self._outward, self._back
        if outward.finished and back.finished:
            self.end(reset=False)
        elif outward.reset_is_stuck or back.reset_is_stuck:
            self.end(reset=True)
        for pipe, other in ((outward, back), (back, outward)):
            if pipe.source:
                events = (READ if pipe.wants_more else 0) | (WRITE if other.unsent else 0)
                self.side.station.poller.watch(pipe.source, events, pipe.handle)

    def end(self, *, reset: bool) -> None:
        for sock in (self._outward.source, self._back.source, self._connecting):
            if sock:
                sockets.reset_on_close(sock, reset)
                self.side.station.poller.discard(sock)
        for pipe in (self._outward, self._back):
            pipe.abandon()
            pipe.source = None
        self._connecting = None
        self.side.connections.discard(self)

    def _connected(self, _: int) -> None:
        assert self._connecting
        if code := self._connecting.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._refuse(OSError(code, ""))
        else:
            self.side.station.poller.forget(self._connecting)
            self._back.source, self._connecting = self._connecting, None
            self._outward.write()
        self.watch()

    def _refuse(self, error: OSError) -> None:
        self.side.station.note_target_down("TCP", error)
        if self._connecting:
            self.side.station.poller.discard(self._connecting)
            self._connecting = None
        self._back.pass_reset_on()


class _Pipe:
    """One direction: from its source, through the link, to the source of the other."""

    def __init__(
        self, connection: _Connection, source: socket.socket | None, *, from_client: bool
    ) -> None:
        self.connection = connection
        self.source = source
        self.flow = connection.side.station.open_flow("tcp", self, from_client=from_client)
        # What has come through the link. An empty item stands for the next of the signals.
        self.unsent: deque[bytes | memoryview] = deque()
        self.finished = False
        self._signals: deque[Signal] = deque()
        self._reading = True
        self._ending: Signal = "close"
        self._paused = connection.side.paused

    @property
    def wants_more(self) -> bool:
        return self._reading and not self.unsent and self not in self._paused

    @property
    def reset_is_stuck(self) -> bool:
        """Behind bytes that the peer does not take. It may itself be waiting to write."""
        return self._ending == "reset" and bool(self.unsent and self.connection.other(self).source)

    def handle(self, events: int) -> None:
        if events & WRITE:
            self.connection.other(self).write()
        if events & READ:
            self.read()
        self.connection.watch()

    def signal(self, signal: Signal) -> None:
        self._signals.append(signal)
        self.flow.link.offer(self.flow, [b""], now())

    def read(self) -> None:
        flow, link = self.flow, self.flow.link
        self._paused.discard(self)
        for _ in range(_READS_PER_TURN):
            if not (self.source and self.wants_more):
                return
            at = now()
            room = link.room(flow, at)
            if not room:
                self._paused.add(self)
                return
            try:
                data = self.source.recv(room)
            except BlockingIOError:
                return
            except OSError:
                self._reading = False
                self.pass_reset_on()
                return
            if not data:
                self._reading = False
                self.signal(self._ending)
                return
            link.offer(flow, [data], at)
            if len(data) < room:
                return

    def receive(self, payloads: list[bytes]) -> None:
        if self._signals and self._signals[0] == "open":
            self._signals.popleft()
            payloads = payloads[1:]
            self.connection.open()
        if not self.flow.closed:
            self.unsent += payloads
            self.flow.hold(sum(map(len, payloads)))
            self.write()
        self.connection.watch()

    def write(self) -> None:
        other, unsent = self.connection.other(self), self.unsent
        try:
            while unsent and other.source:
                if data := unsent[0]:
                    sent = other.source.send(data)
                    self.flow.hold(-sent)
                    if sent < len(data):
                        unsent[0] = memoryview(data)[sent:]
                        return
                    unsent.popleft()
                    continue
                unsent.popleft()
                if self._signals.popleft() == "reset":
                    self.connection.end(reset=True)
                    return
                self.finished = True
                with contextlib.suppress(OSError):  # If it was reset, reading will say so.
                    other.source.shutdown(socket.SHUT_WR)
        except BlockingIOError:
            pass
        except OSError:
            other.pass_reset_on()

    def pass_reset_on(self) -> None:
        """Its source was reset. What that had sent before still comes first."""
        self.connection.other(self).abandon()
        self._ending = "reset"
        if self.flow.closed:
            self.connection.end(reset=True)
        elif not (self._reading and self.source):
            self.signal("reset")

    def abandon(self) -> None:
        """Nobody is left to take its bytes."""
        self.flow.closed = True
        self.flow.hold(-sum(map(len, self.unsent)))
        self.unsent.clear()
        self._reading = False
        self._paused.discard(self)
