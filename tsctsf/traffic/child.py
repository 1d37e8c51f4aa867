"""The relays' process. On the simulator's own loop, a busy test would delay every packet."""

import contextlib
import gc
import os
import queue
import signal
import socket
import sys
import threading

import msgspec

from tsctsf.network.packets.carrier import Carrier
from tsctsf.traffic import sockets
from tsctsf.traffic.messages import Order, Report, Status, now
from tsctsf.traffic.poller import READ, Poller
from tsctsf.traffic.station import Station
from tsctsf.traffic.tcp import TcpSide
from tsctsf.traffic.udp import UdpSide

_CHORE_SECONDS = 0.5
# Between timers. Packets that are closer than this go out together, which saves much CPU.
_REST_SECONDS = 0.00015


class _Relay:
    def __init__(self, station: Station, avoided_ports: list[int]) -> None:
        udp, tcp = sockets.listen(station.endpoint.host, station.endpoint.port, avoided_ports)
        self._port: int = tcp.getsockname()[1]
        self._station = station
        self.udp, self.tcp = UdpSide(station, udp), TcpSide(station, tcp)

    def take_status(self) -> Status:
        status, self._station.status = self._station.status, Status()
        status.port = self._port
        status.udp_clients = len(self.udp.clients)
        status.tcp_connections = len(self.tcp.connections)
        return status


class Child:
    def __init__(self) -> None:
        self._parent = os.getppid()
        self._carrier = Carrier()
        self._poller = Poller()
        self._relays: dict[str, _Relay] = {}
        self._failures: dict[str, Status] = {}
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._bell, self._bell_push = socket.socketpair()
        self._poller.watch(self._bell, READ, self._ring)
        self._asked = 0

    def run(self) -> None:
        # Windows cannot wait for a pipe and for sockets at once.
        threading.Thread(target=self._read_lines, daemon=True).start()
        carrier, chores_at, timer_at, rested_at = self._carrier, 0.0, 0.0, 0.0
        while True:
            at = now()
            carrier.deliver(at)
            if at >= timer_at:
                rested_at = at + _REST_SECONDS
            if at >= chores_at:
                self._do_chores()
                chores_at = at + _CHORE_SECONDS
            wake_at = chores_at
            for relay in self._relays.values():
                if relay.tcp.paused:
                    wake_at = min(wake_at, relay.tcp.resume(at))
            timer_at = max(min(wake_at, carrier.next_at), rested_at)
            self._poller.poll(0 if self._asked else timer_at - now())
            if self._asked:
                # What was sent before the question is counted, and meets the network as it was.
                self._poller.poll_all()
                self._answer()
                timer_at = 0

    def _read_lines(self) -> None:
        for line in sys.stdin.buffer:
            self._lines.put(line)
            self._bell_push.send(b"!")
        # However the simulator ended, the system has closed its end of the pipe.
        os._exit(0)

    def _do_chores(self) -> None:
        # A fork of the simulator's process would keep the pipe open.
        if os.getppid() != self._parent:
            os._exit(0)
        for relay in self._relays.values():
            relay.udp.forget_idle()
            relay.tcp.accept_again()

    def _ring(self, _: int) -> None:
        self._asked += len(self._bell.recv(1024))

    def _answer(self) -> None:
        self._asked -= 1
        order = msgspec.json.decode(self._lines.get(), type=Order | None)
        self._carrier.deliver(now())
        # Before the order, which may remove routes.
        routes = self._carrier.take_counters()
        if order:
            self._obey(order)
        statuses = {key: relay.take_status() for key, relay in self._relays.items()}
        report = Report(statuses | self._failures, routes)
        sys.stdout.buffer.write(msgspec.json.encode(report) + b"\n")
        sys.stdout.buffer.flush()

    def _obey(self, order: Order) -> None:
        for key in self._relays.keys() - order.endpoints.keys():
            relay = self._relays.pop(key)
            relay.udp.close()
            relay.tcp.close()
        self._carrier.follow(order.plan, now())
        self._failures = {}
        for key, endpoint in order.endpoints.items():
            if key not in self._relays:
                station = Station(key, endpoint, self._carrier, self._poller)
                try:
                    self._relays[key] = _Relay(station, order.avoided_ports)
                except OSError as error:
                    self._failures[key] = Status(failure=sockets.describe(error))


def _tune() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The simulator decides when to stop.
    gc.freeze()
    gc.set_threshold(50_000)
    if sys.platform != "win32":
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        for wanted in (most, 10_240):  # macOS names a limit that it does not grant.
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
                break
    if sockets.LINUX:
        # By default every wait may be 50 microseconds longer than was asked.
        with contextlib.suppress(OSError), open("/proc/self/timerslack_ns", "w") as slack:  # noqa: PTH123
            slack.write("1000")


if __name__ == "__main__":
    _tune()
    Child().run()
