"""A relay's UDP. Like a NAT, it gives each client a port of its own towards the target.

Every datagram that comes to one of these sockets is counted once: in `packets` when it has been
sent on, or in `droppedBy`. A kernel would discard two kinds unseen: replies from anywhere but the
target's port, and replies to a port that has been closed. So each client's port has a second
socket, which takes those to count them, and which stays open after the client is forgotten.
"""

import contextlib
import errno
import socket
import sys
from collections import deque
from collections.abc import Callable
from typing import Any

from tsctsf.network.packets.counters import DropCause
from tsctsf.network.packets.flow import PacketFlow, PacketTap
from tsctsf.network.packets.route import PacketRoute
from tsctsf.traffic import sockets
from tsctsf.traffic.context import RelayContext
from tsctsf.traffic.datagrams import DatagramReader, DatagramSender
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ

# Takes the sender's address, its datagrams, and their time of arrival.
DatagramHandler = Callable[[Any, list[bytes], float], None]

# In one turn, so that a flood leaves time for the other sockets.
_TIMED_READS, _BULK_READS = 16, 240
# A socket that gives this many datagrams in a turn is flooded.
_FLOOD = 8
# How many forgotten clients keep their port. Windows can wait for only 512 sockets in all.
_FORGOTTEN_PORTS = 100 if sys.platform == "win32" else 1000
_OUT_OF_RESOURCES = (errno.EAGAIN, errno.ENOBUFS, errno.ENOMEM, errno.EMFILE, errno.ENFILE)


class UdpRelay:
    def __init__(self, context: RelayContext, listener: socket.socket) -> None:
        self.clients: dict[Any, _UdpClient] = {}
        self._forgotten: deque[_UdpClient] = deque()
        self._context = context
        self._to_target, _ = context.routes("udp")
        self._input = _UdpInput(context, listener, self._to_target.route, self._from_client)

    def forget_idle(self) -> None:
        oldest = now() - self._context.endpoint.idle_seconds
        for address, client in list(self.clients.items()):
            if client.is_idle_since(oldest):
                client.forget()
                self._forgotten.append(self.clients.pop(address))
        self._close_forgotten(keep=_FORGOTTEN_PORTS)

    def close(self) -> None:
        for client in self.clients.values():
            client.close()
        self._close_forgotten(keep=0)
        self._input.close()

    def _close_forgotten(self, *, keep: int) -> None:
        while len(self._forgotten) > keep:
            self._forgotten.popleft().close()

    def _from_client(self, address: Any, payloads: list[bytes], arrival: float) -> None:
        client = self.clients.get(address) or self._add_client(address, payloads)
        if client:
            client.active_at = arrival
            self._to_target.link.offer(client.to_target, payloads, arrival)

    def _add_client(self, address: Any, payloads: list[bytes]) -> "_UdpClient | None":
        """If that cannot be done, its datagrams are counted as dropped."""
        context, route = self._context, self._to_target.route
        tap = context.tap(address, context.endpoint.target, to_target=True)
        if len(self.clients) >= context.endpoint.max_clients:
            context.note_client_limit("UDP clients")
            _drop(route, tap, "clientLimit", payloads)
            return None
        replies = DatagramSender(self._input.sock, address, self._input.reader.reply_from())
        try:
            self.clients[address] = _UdpClient(context, address, replies)
        except OSError as error:
            _drop(route, tap, _note_error(context, error, to_target=True), payloads)
            if error.errno in _OUT_OF_RESOURCES:
                self._close_forgotten(keep=0)
            return None
        return self.clients[address]


class _UdpClient:
    def __init__(self, context: RelayContext, address: Any, replies: DatagramSender) -> None:
        """Raises OSError."""
        to_target, to_client = context.routes("udp")
        target, source = context.target("udp"), context.target_sockets
        self._target = target
        with contextlib.ExitStack() as on_error:
            connected = on_error.enter_context(sockets.udp_socket(target[0], source))
            sockets.connect(connected, target)
            catch_all = on_error.enter_context(sockets.udp_socket_beside(connected, source))
            self._replies = _UdpInput(
                context, connected, to_client.route, self._from_target, from_target=True
            )
            on_error.callback(self._replies.close)
            self._strays = _UdpInput(context, catch_all, to_client.route, self._count_strays)
            on_error.pop_all()
        outward = _UdpOutput(context, DatagramSender(connected), to_target.route, to_target=True)
        back = _UdpOutput(context, replies, to_client.route, to_target=False)
        taps = [context.tap(address, target, to_target=each) for each in (True, False)]
        self.to_target = PacketFlow(to_target.route, outward, reliable=False, tap=taps[0])
        self.to_client = PacketFlow(to_client.route, back, reliable=False, tap=taps[1])
        self.active_at = now()
        self._context = context
        self._link_to_client = to_client.link

    def is_idle_since(self, time: float) -> bool:
        if self.active_at < time:
            self._replies.read()  # A reply that has just come must not go with the socket.
        under_way = self.to_target.memory_bytes or self.to_client.memory_bytes
        return self.active_at < time and not under_way

    def forget(self) -> None:
        """From now on the target's replies come to the second socket too."""
        self._replies.close()

    def close(self) -> None:
        self.to_target.closed = self.to_client.closed = True
        self._replies.close()
        self._strays.close()

    def _from_target(self, _: Any, payloads: list[bytes], arrival: float) -> None:
        self.active_at = arrival
        self._link_to_client.offer(self.to_client, payloads, arrival)

    def _count_strays(self, sender: Any, payloads: list[bytes], _: float) -> None:
        context, flow = self._context, self.to_client
        if sender[:2] == self._target:
            _drop(flow.route, flow.tap, "idle", payloads)
            silence = f"{context.endpoint.idle_seconds:g} s of silence (limits.relayIdleSeconds)"
            context.status.note(f"a reply was dropped: its client was forgotten after {silence}")
        else:
            _drop(flow.route, flow.tap, "otherSource", payloads)
            context.status.note("a reply was dropped: it came from another port or host than `to`")


class _UdpInput:
    """Reads each datagram as it comes, with its arrival; under a flood, many at intervals."""

    def __init__(
        self,
        context: RelayContext,
        sock: socket.socket,
        route: PacketRoute,
        handle: DatagramHandler,
        *,
        from_target: bool = False,
    ) -> None:
        self.sock = sock
        self.reader = DatagramReader(sock)
        self._context = context
        self._route = route
        self._handle = handle
        self._from_target = from_target
        self._flooded = False
        context.poller.watch(sock, READ, self.read)

    def close(self) -> None:
        self._context.poller.discard(self.sock)

    def read(self, _events: int = READ) -> None:
        timed_reads = 1 if self._flooded else _TIMED_READS
        count = 0
        # What is read in bulk, by sender. It is handed on together, with one time of arrival.
        bulk: dict[Any, list[bytes]] = {}
        try:
            while count < timed_reads + _BULK_READS:
                payload, sender = self.reader.read()
                count += 1
                if sender in bulk:
                    bulk[sender].append(payload)
                    continue
                # A new client is added at once, while the reader can still say where to reply from.
                self._handle(sender, [payload], self.reader.arrival())
                if count >= timed_reads:
                    bulk[sender] = []
        except BlockingIOError:
            pass
        except OSError as error:
            if self._from_target:  # Otherwise it is Windows, saying that a client has gone.
                self._context.note_target_down("udp", error)
        for sender, payloads in bulk.items():
            if payloads:
                self._handle(sender, payloads, now())
        # A buffer that has overflowed held more than one datagram.
        if count > 1 and (overflows := self.reader.take_overflows()):
            self._route.counters.drop("host", overflows)
        self._flooded = count >= _FLOOD
        if self._flooded and count < _BULK_READS:
            self._context.poller.visit_soon(self.sock, self.read)
        else:
            self._context.poller.watch(self.sock, READ, self.read)


class _UdpOutput:
    """Sends on the datagrams that have crossed the link, and counts what became of each."""

    def __init__(
        self, context: RelayContext, sender: DatagramSender, route: PacketRoute, *, to_target: bool
    ) -> None:
        self._context = context
        self._sender = sender
        self._route = route
        self._to_target = to_target

    def receive(self, payloads: list[bytes]) -> None:
        counters = self._route.counters
        packets, size = len(payloads), sum(map(len, payloads))
        for error, failed in self._sender.send(payloads):
            cause = _note_error(self._context, error, to_target=self._to_target)
            if failed:
                counters.drop(cause, len(failed))
                packets -= len(failed)
                size -= sum(map(len, failed))
        counters.deliver(packets=packets, size=size)


def _drop(
    route: PacketRoute, tap: PacketTap | None, cause: DropCause, payloads: list[bytes]
) -> None:
    """Before they have reached the link."""
    route.counters.drop(cause, len(payloads))
    if tap:
        for each in payloads:
            tap(each, f"dropped: {cause}")


def _note_error(context: RelayContext, error: OSError, *, to_target: bool) -> DropCause:
    """Adds it to the relay's problems. Returns the cause under which its datagrams are counted."""
    if to_target and error.errno not in (*_OUT_OF_RESOURCES, errno.EMSGSIZE):
        context.note_target_down("udp", error)
        return "targetDown"
    context.status.note(f"a datagram cannot be sent: {sockets.describe(error)}")
    return "host" if error.errno in _OUT_OF_RESOURCES else "sendError"
