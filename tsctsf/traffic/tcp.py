"""A relay's TCP: accepts connections, and tells them when the link has room or has changed."""

import math
import socket
from functools import partial

from tsctsf.traffic import sockets
from tsctsf.traffic.context import RelayContext
from tsctsf.traffic.poller import READ
from tsctsf.traffic.tcp_connection import TcpConnection
from tsctsf.traffic.tcp_pipe import HeldBackPipes

_ACCEPTS_PER_TURN = 64


class TcpRelay:
    def __init__(
        self, context: RelayContext, listener: socket.socket, holding: dict["TcpRelay", None]
    ) -> None:
        """`holding` is shared by all relays. It has those that need `resume` to be called."""
        # A dict keeps its order: those that waited for an outage reach the target as they came.
        self.connections: dict[TcpConnection, None] = {}
        self._context = context
        self._listener = listener
        self._ways = to_target, to_client = context.routes("tcp")
        self._holding = holding
        hold = partial(holding.setdefault, self)
        self._held_back = HeldBackPipes(to_target.route, hold), HeldBackPipes(to_client.route, hold)
        self._was_in_outage = self._was_stalled = False
        self._watch_listener()

    @property
    def _in_outage(self) -> bool:
        return any(way.route.in_outage for way in self._ways)

    def resume(self, at: float) -> float:
        """Read again where there is room. Returns when an MBR will next make some."""
        soonest = math.inf
        for direction in self._held_back:
            for pipe in list(direction.pipes):
                if pipe.room(at):
                    pipe.handle(READ)
                if pipe in direction.pipes and pipe.flow.paused_until > at:
                    soonest = min(soonest, pipe.flow.paused_until)
        if not any(direction.pipes for direction in self._held_back):
            self._holding.pop(self, None)
        return soonest

    def count_held_back_time(self) -> None:
        """Bring the counters up to date with the holds that are still going on."""
        for direction in self._held_back:
            direction.count_time()

    def before_config_change(self) -> None:
        self._was_in_outage = self._in_outage
        self._discard_what_was_reset()

    def after_config_change(self, at: float) -> None:
        if self._was_in_outage or self._in_outage:
            for connection in list(self.connections):
                connection.follow_link()
        self._check_timeouts(at)

    def do_housekeeping(self, at: float) -> None:
        self._watch_listener()
        self._discard_what_was_reset()
        self._check_timeouts(at)

    def _watch_listener(self) -> None:
        if self._listener.fileno() >= 0:
            self._context.poller.watch(self._listener, READ, self._accept)

    def stop_listening(self) -> None:
        """The connections that have been made go on."""
        self._accept(READ)
        self._context.poller.discard(self._listener)

    def close(self) -> None:
        for connection in list(self.connections):
            connection.end(reset=True)
        self._context.poller.discard(self._listener)

    def _discard_what_was_reset(self) -> None:
        if self._in_outage:
            for connection in list(self.connections):
                connection.discard_what_was_reset()

    def _check_timeouts(self, at: float) -> None:
        # A handover gap loses nothing, but a sender's retries run out in a long one all the same.
        stalled = self._in_outage or any(at < way.link.config.held_until for way in self._ways)
        if stalled or self._was_stalled:
            for connection in list(self.connections):
                connection.check_timeouts(at, link_is_stalled=stalled)
        self._was_stalled = stalled

    def _accept(self, _events: int) -> None:
        context = self._context
        for _ in range(_ACCEPTS_PER_TURN):
            try:
                client = sockets.accept(self._listener)
            except (BlockingIOError, ConnectionError):
                return
            except OSError as error:
                # Out of descriptors, most likely. The listener would stay ready and keep the loop
                # busy, so it is left alone until the next housekeeping.
                context.status.note(f"a connection cannot be accepted: {sockets.describe(error)}")
                context.poller.forget(self._listener)
                return
            # Should this process end, a stream that is cut short must not look complete.
            sockets.reset_on_close(client)
            if len(self.connections) < context.endpoint.max_clients:
                self.connections[TcpConnection(context, client, self._held_back, self._remove)] = (
                    None
                )
            else:
                context.note_client_limit("TCP connections")
                context.status.count_reset("clientLimit")
                client.close()

    def _remove(self, connection: TcpConnection) -> None:
        self.connections.pop(connection, None)
