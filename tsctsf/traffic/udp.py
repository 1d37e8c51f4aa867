"""A relay's UDP. Each client has a socket of its own to the target, and so gets its own replies."""

import socket
from typing import Any

from tsctsf.traffic import sockets
from tsctsf.traffic.messages import now
from tsctsf.traffic.poller import READ
from tsctsf.traffic.sockets import LARGEST_DATAGRAM, Ancillary, DatagramReader
from tsctsf.traffic.station import Station

# In one turn, so that a flood leaves time for the other sockets. Only the first few are timed
# one by one; when there are more, speed matters most.
_TIMED_READS, _BULK_READS = 16, 240


class UdpSide:
    def __init__(self, station: Station, listener: socket.socket) -> None:
        self.clients: dict[Any, _Client] = {}
        self._station = station
        self._listener = listener
        self._reader = DatagramReader(listener)
        station.poller.watch(listener, READ, self._read)

    def forget_idle(self) -> None:
        oldest = now() - self._station.endpoint.idle_seconds
        for address, client in list(self.clients.items()):
            if client.heard_at < oldest and not (client.outward.held or client.back.held):
                self.clients.pop(address).close()

    def close(self) -> None:
        for client in self.clients.values():
            client.close()
        self._station.poller.discard(self._listener)

    def _read(self, _: int) -> None:
        reader = self._reader
        overflows = reader.overflows
        batches: dict[Any, list[bytes]] = {}
        try:
            for _ in range(_TIMED_READS):
                payload, address, arrival = reader.read()
                self._offer(address, [payload], arrival)
            receive = self._listener.recvfrom
            for _ in range(_BULK_READS):
                if reader.reply_from:
                    payload, address, _arrival = reader.read()
                    if address not in self.clients:
                        self._admit(address)
                else:
                    payload, address = receive(LARGEST_DATAGRAM)
                if address in batches:
                    batches[address].append(payload)
                else:
                    batches[address] = [payload]
        except OSError:
            pass  # There are no more; or Windows says that a client has gone.
        for address, payloads in batches.items():
            self._offer(address, payloads, now())
        self._station.status.host_dropped += (reader.overflows - overflows) % 2**32

    def _offer(self, address: Any, payloads: list[bytes], arrival: float) -> None:
        if client := self.clients.get(address) or self._admit(address):
            client.heard_at = arrival
            client.outward.link.offer(client.outward, payloads, arrival)

    def _admit(self, address: Any) -> "_Client | None":
        station = self._station
        if len(self.clients) >= station.endpoint.max_clients:
            station.note_full("UDP clients")
            return None
        replies = _Outlet(station, self._listener, address, self._reader.reply_from)
        try:
            client = self.clients[address] = _Client(station, replies)
        except OSError as error:
            station.note_target_down("UDP", error)
            return None
        return client


class _Outlet:
    """Without an address, it leads to the target."""

    def __init__(
        self, station: Station, sock: socket.socket, address: Any, source: Ancillary
    ) -> None:
        self._station = station
        self._route = sock, address, source

    def receive(self, payloads: list[bytes]) -> None:
        sock, address, source = self._route
        for error in sockets.send_datagrams(sock, payloads, address, source):
            if address or isinstance(error, BlockingIOError):
                self._station.status.host_dropped += 1
            else:
                self._station.note_target_down("UDP", error)


class _Client:
    def __init__(self, station: Station, replies: _Outlet) -> None:
        target = station.endpoint.target
        self._station = station
        self._sock = sockets.udp_socket(target[0])
        try:
            sockets.connect(self._sock, target)
            station.poller.watch(self._sock, READ, self._read)
        except OSError:
            self._sock.close()
            raise
        self._reader = DatagramReader(self._sock)
        to_target = _Outlet(station, self._sock, None, [])
        self.outward = station.open_flow("udp", to_target, from_client=True)
        self.back = station.open_flow("udp", replies, from_client=False)
        self.heard_at = now()

    def close(self) -> None:
        self.outward.closed = self.back.closed = True
        self._station.poller.discard(self._sock)

    def _read(self, _: int) -> None:
        reader, flow = self._reader, self.back
        overflows = reader.overflows
        batch = []
        try:
            for _ in range(_TIMED_READS):
                payload, _sender, self.heard_at = reader.read()
                flow.link.offer(flow, [payload], self.heard_at)
            receive = self._sock.recv
            for _ in range(_BULK_READS):
                batch.append(receive(LARGEST_DATAGRAM))
        except BlockingIOError:
            pass
        except OSError as error:
            self._station.note_target_down("UDP", error)
        if batch:
            flow.link.offer(flow, batch, now())
        self._station.status.host_dropped += (reader.overflows - overflows) % 2**32
