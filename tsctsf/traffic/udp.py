"""A relay's UDP. Each client has a socket of its own to the target, and so gets its own replies."""

import socket
from collections.abc import Callable
from typing import Any

from tsctsf.traffic import sockets
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ
from tsctsf.traffic.sockets import LARGEST_DATAGRAM, Ancillary, DatagramReader
from tsctsf.traffic.station import Station

# Takes datagrams that came from one address at one time.
Taker = Callable[[Any, list[bytes], float], None]

# In one turn, so that a flood leaves time for the other sockets.
_TIMED_READS, _BULK_READS = 16, 240
# A socket that gives this many in a turn is flooded.
_MANY = 8


class UdpSide:
    def __init__(self, station: Station, listener: socket.socket) -> None:
        self.clients: dict[Any, _Client] = {}
        self._station = station
        self._intake = _Intake(station, listener, self._take, connected=False)

    def forget_idle(self) -> None:
        oldest = now() - self._station.endpoint.idle_seconds
        for address, client in list(self.clients.items()):
            if client.heard_at < oldest and not (client.outward.held or client.back.held):
                self.clients.pop(address).close()

    def close(self) -> None:
        for client in self.clients.values():
            client.close()
        self._intake.close()

    def _take(self, address: Any, payloads: list[bytes], arrival: float) -> None:
        if client := self.clients.get(address) or self._admit(address):
            client.heard_at = arrival
            client.outward.link.offer(client.outward, payloads, arrival)

    def _admit(self, address: Any) -> "_Client | None":
        station, intake = self._station, self._intake
        if len(self.clients) >= station.endpoint.max_clients:
            station.note_full("UDP clients")
            return None
        replies = _Outlet(station, intake.sock, address, intake.reader.reply_from)
        try:
            client = self.clients[address] = _Client(station, replies)
        except OSError as error:
            station.note_target_down("UDP", error)
            return None
        return client


class _Client:
    def __init__(self, station: Station, replies: "_Outlet") -> None:
        target = station.endpoint.target
        sock = sockets.udp_socket(target[0])
        try:
            sockets.connect(sock, target)
            self._intake = _Intake(station, sock, self._take, connected=True)
        except OSError:
            sock.close()
            raise
        self.outward = station.open_flow("udp", _Outlet(station, sock, None, []), from_client=True)
        self.back = station.open_flow("udp", replies, from_client=False)
        self.heard_at = now()

    def close(self) -> None:
        self.outward.closed = self.back.closed = True
        self._intake.close()

    def _take(self, _: Any, payloads: list[bytes], arrival: float) -> None:
        self.heard_at = arrival
        self.back.link.offer(self.back, payloads, arrival)


class _Intake:
    """Reads each datagram as it comes, with its arrival; under a flood, many at intervals."""

    def __init__(
        self, station: Station, sock: socket.socket, take: Taker, *, connected: bool
    ) -> None:
        self.sock = sock
        self.reader = DatagramReader(sock)
        self._station = station
        self._take = take
        self._connected = connected
        self._flooded = False
        station.poller.watch(sock, READ, self._read)

    def close(self) -> None:
        self._station.poller.discard(self.sock)

    def _read(self, _: int) -> None:
        reader, station = self.reader, self._station
        overflows, count = reader.overflows, 0
        batches: dict[Any, list[bytes]] = {}
        try:
            while count < (1 if self._flooded else _TIMED_READS):
                payload, address, arrival = reader.read()
                self._take(address, [payload], arrival)
                count += 1
            self._read_in_bulk(batches, address)
        except BlockingIOError:
            pass
        except OSError as error:
            if self._connected:  # Otherwise it is Windows, saying that a client has gone.
                station.note_target_down("UDP", error)
        for address, payloads in batches.items():
            count += len(payloads)
            if payloads:
                self._take(address, payloads, now())
        station.status.host_dropped += (reader.overflows - overflows) % 2**32
        self._flooded = count >= _MANY
        if self._flooded and count < _BULK_READS:
            station.poller.visit_soon(self.sock, self._read)
        else:
            station.poller.watch(self.sock, READ, self._read)

    def _read_in_bulk(self, batches: dict[Any, list[bytes]], known: Any) -> None:
        batch = batches[known] = []
        if self._connected:
            for _ in range(_BULK_READS):
                batch.append(self.sock.recv(LARGEST_DATAGRAM))
        elif self.reader.reply_from:
            for _ in range(_BULK_READS):
                payload, address, arrival = self.reader.read()
                if address in batches:
                    batches[address].append(payload)
                else:  # It may be new, and only now is it known which address it asked.
                    batches[address] = []
                    self._take(address, [payload], arrival)
        else:
            for _ in range(_BULK_READS):
                payload, address = self.sock.recvfrom(LARGEST_DATAGRAM)
                (batch if address == known else batches.setdefault(address, [])).append(payload)


class _Outlet:
    """Without an address, it leads to the target."""

    def __init__(
        self, station: Station, sock: socket.socket, address: Any, source: Ancillary
    ) -> None:
        self._station = station
        self._way = sock, address, source

    def receive(self, payloads: list[bytes]) -> None:
        sock, address, source = self._way
        for error in sockets.send_datagrams(sock, payloads, address, source):
            if address or isinstance(error, BlockingIOError):
                self._station.status.host_dropped += 1
            else:
                self._station.note_target_down("UDP", error)
