"""The relays' process. On the simulator's own loop, a busy test would delay every packet.

One thread runs one loop:

1. The user plane hands the packets that are due to `udp.py` and `tcp_pipe.py`, which send them on.
2. TCP senders that were held back are read again, where their link now has room.
3. The poller waits for a socket or for the next due time. What it reads is offered to a link.
4. A line from the simulator is answered with the counters, after its order has been applied.
"""

import contextlib
import gc
import os
import queue
import signal
import socket
import sys
import threading

import msgspec

from tsctsf.network.packets.user_plane import UserPlane
from tsctsf.traffic import sockets
from tsctsf.traffic.context import RelayContext
from tsctsf.traffic.messages import EndpointStatus, ProcessOrder, ProcessReport, now
from tsctsf.traffic.poller import READ, Poller
from tsctsf.traffic.tcp import TcpRelay
from tsctsf.traffic.udp import UdpRelay

_HOUSEKEEPING_SECONDS = 0.5
# Packets that are due closer together than this go out together, which saves much CPU.
_LEAST_TIMER_GAP_SECONDS = 0.00015
# Enough turns to empty a full socket buffer. A flood that goes on must not delay an answer more.
_MOST_DRAINING_TURNS = 64


class _OpenRelay:
    def __init__(self, context: RelayContext, avoided_ports: list[int]) -> None:
        """Raises OSError."""
        udp, tcp = sockets.listen(context.endpoint.host, context.endpoint.port, avoided_ports)
        self._port: int = tcp.getsockname()[1]
        self._context = context
        self.udp, self.tcp = UdpRelay(context, udp), TcpRelay(context, tcp)

    def take_status(self) -> EndpointStatus:
        status, self._context.status = self._context.status, EndpointStatus()
        status.port = self._port
        status.udp_clients = len(self.udp.clients)
        status.tcp_connections = len(self.tcp.connections)
        return status


class RelayLoop:
    def __init__(self) -> None:
        self._parent = os.getppid()
        self._user_plane = UserPlane()
        self._poller = Poller()
        self._relays: dict[str, _OpenRelay] = {}
        self._failures: dict[str, EndpointStatus] = {}
        # Windows cannot wait for a pipe and for sockets at once. So a thread reads the simulator's
        # lines into this queue, and wakes the loop with one byte for each.
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._wakeup_reader, self._wakeup_writer = socket.socketpair()
        self._poller.watch(self._wakeup_reader, READ, self._count_lines)
        self._unanswered = 0

    def run(self) -> None:
        threading.Thread(target=self._read_lines, daemon=True).start()
        housekeeping_at = timer_at = earliest_timer_at = 0.0
        while True:
            at = now()
            self._user_plane.deliver(at)
            if at >= timer_at:
                earliest_timer_at = at + _LEAST_TIMER_GAP_SECONDS
            if at >= housekeeping_at:
                self._do_housekeeping()
                housekeeping_at = at + _HOUSEKEEPING_SECONDS
            wake_at = housekeeping_at
            for relay in self._relays.values():
                wake_at = min(wake_at, relay.tcp.resume(at))
            timer_at = max(min(wake_at, self._user_plane.next_at), earliest_timer_at)
            self._poller.poll(0 if self._unanswered else timer_at - now())
            if self._unanswered:
                self._drain_sockets()
                self._answer()
                timer_at = 0

    def _read_lines(self) -> None:
        for line in sys.stdin.buffer:
            self._lines.put(line)
            self._wakeup_writer.send(b"!")
        # However the simulator ended, the system has closed its end of the pipe.
        os._exit(0)

    def _count_lines(self, _events: int) -> None:
        self._unanswered += len(self._wakeup_reader.recv(1024))

    def _do_housekeeping(self) -> None:
        # If the simulator's process had forked, the pipe would stay open after its end.
        if os.getppid() != self._parent:
            os._exit(0)
        for relay in self._relays.values():
            relay.udp.forget_idle()
            relay.tcp.do_housekeeping(now())

    def _drain_sockets(self) -> None:
        """What was sent before the simulator's line is counted, and meets the network as it was."""
        for _ in range(_MOST_DRAINING_TURNS):
            any_was_ready = self._poller.poll_all()
            self._user_plane.deliver(now())
            if not any_was_ready:
                return
            for relay in self._relays.values():
                relay.tcp.resume(now())

    def _answer(self) -> None:
        self._unanswered -= 1
        order = msgspec.json.decode(self._lines.get(), type=ProcessOrder | None)
        for relay in self._relays.values():
            relay.tcp.count_held_back_time()
        # Before the order, which may remove routes.
        routes = self._user_plane.take_counters()
        if order:
            self._apply(order)
        statuses = {key: relay.take_status() for key, relay in self._relays.items()}
        report = ProcessReport(statuses | self._failures, routes)
        sys.stdout.buffer.write(msgspec.json.encode(report) + b"\n")
        sys.stdout.buffer.flush()

    def _apply(self, order: ProcessOrder) -> None:
        for key in self._relays.keys() - order.endpoints.keys():
            relay = self._relays.pop(key)
            relay.udp.close()
            relay.tcp.close()
        for relay in self._relays.values():
            relay.tcp.before_plan_change()
        self._user_plane.follow(order.plan, now())
        for relay in self._relays.values():
            relay.tcp.after_plan_change(now())
        self._failures = {}
        for key, endpoint in order.endpoints.items():
            if key not in self._relays:
                context = RelayContext(key, endpoint, self._user_plane, self._poller)
                try:
                    self._relays[key] = _OpenRelay(context, order.avoided_ports)
                except OSError as error:
                    self._failures[key] = EndpointStatus(failure=sockets.describe(error))


def _tune_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The simulator decides when to stop.
    # A garbage collection delays packets, so it is made short and rare.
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
    _tune_process()
    RelayLoop().run()
