"""The relays' process. On the simulator's own loop, a busy test would delay every packet.

One thread runs one loop:

1. The user plane hands the packets that are due to `udp.py`, `tcp_pipe.py` and
   `hosts/switch.py`, which send them on.
2. TCP senders that were held back are read again, where their link now has room.
3. The poller waits for a socket, a device or the next due time. What it reads goes to a link.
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
from typing import TYPE_CHECKING

import msgspec

from tsctsf.capture.file import CaptureFile
from tsctsf.network.packets.user_plane import UserPlane
from tsctsf.traffic import sockets
from tsctsf.traffic.messages import (
    ConfigUpdate,
    EndpointStatus,
    Instruction,
    ProcessOrder,
    ProcessReport,
    ReportRequest,
    now,
)
from tsctsf.traffic.open_relays import OpenRelays
from tsctsf.traffic.poller import READ, Poller

if TYPE_CHECKING:
    from tsctsf.traffic.hosts.open_hosts import OpenHosts

_HOUSEKEEPING_SECONDS = 0.5
# Packets that are due closer together than this go out together, which saves much CPU.
_LEAST_TIMER_GAP_SECONDS = 0.00015
# A core wakes late from a long wait. So that ends early, and a short one follows.
_LONG_WAIT_SECONDS, _WAKING_SECONDS = 0.001, 0.0002
# Enough turns to empty a full socket buffer. A flood that goes on must not delay an answer more.
_MOST_DRAINING_TURNS = 64
# A device is never empty while TCP runs at full speed, so it is given only this long.
_DEVICE_DRAINING_SECONDS = 0.002


class RelayLoop:
    def __init__(self) -> None:
        self._parent = os.getppid()
        self._user_plane = UserPlane()
        self._poller = Poller()
        self._relays = OpenRelays(self._user_plane, self._poller)
        # From the first host on, which only Linux can have.
        self._hosts: OpenHosts | None = None
        # The relays that the last order named. The hosts' forwarded ports are not among them.
        self._ordered: set[str] = set()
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
            wake_at = min(housekeeping_at, self._relays.resume(at))
            if self._hosts:
                wake_at = min(wake_at, self._hosts.end_those_that_have_left(at))
            timer_at = max(min(wake_at, self._user_plane.next_at), earliest_timer_at)
            wait = 0 if self._unanswered else timer_at - now()
            self._poller.poll(wait - _WAKING_SECONDS if wait > _LONG_WAIT_SECONDS else wait)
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
        self._relays.do_housekeeping()
        if self._hosts:
            self._hosts.do_housekeeping()

    def _drain_sockets(self) -> None:
        """What was sent before the simulator's line is counted, and meets the network as it was."""
        devices_until = now() + _DEVICE_DRAINING_SECONDS
        for _ in range(_MOST_DRAINING_TURNS):
            ready = self._poller.poll_all()
            self._user_plane.deliver(now())
            if now() > devices_until:
                ready = [each for each in ready if isinstance(each, socket.socket)]
            if not ready:
                return
            self._relays.resume(now())

    def _answer(self) -> None:
        self._unanswered -= 1
        instruction: Instruction = msgspec.json.decode(self._lines.get(), type=Instruction)
        self._relays.count_held_back_time()
        if isinstance(instruction, ProcessOrder):
            self._apply(instruction)
            request = ReportRequest()
        elif isinstance(instruction, ConfigUpdate):
            self._update(instruction)
            request = ReportRequest(everything=False)
        else:
            request = instruction
        # The hosts are first, since they may still add to the counters and the problems.
        hosts = self._hosts.take_statuses(request) if self._hosts else {}
        if capture := self._relays.capture:
            capture.flush()
        report = ProcessReport(
            self._relays.take_statuses(everything=request.everything) | self._failures,
            self._user_plane.take_counters(),
            hosts,
            self._hosts.attach_at if self._hosts else None,
            capture.failure if capture else None,
        )
        sys.stdout.buffer.write(msgspec.json.encode(report) + b"\n")
        sys.stdout.buffer.flush()

    def _apply(self, order: ProcessOrder) -> None:
        if order.capture and not self._relays.capture:
            self._relays.capture = CaptureFile(order.capture)
        for key in self._ordered - order.endpoints.keys():
            self._relays.close(key)
        self._ordered = set(order.endpoints)
        if order.hosts and not self._hosts:
            from tsctsf.traffic.hosts.open_hosts import OpenHosts

            self._hosts = OpenHosts(self._user_plane, self._poller, self._relays)
        if self._hosts:
            self._hosts.set_hosts(order.hosts)
        with self._relays.config_change(self._user_plane.links):
            self._user_plane.follow(order.config, now(), lambda: self._reclassify(order))
        self._failures = {}
        for key, endpoint in order.endpoints.items():
            if key not in self._relays:
                try:
                    udp, tcp = sockets.listen(endpoint.address, endpoint.port, order.avoided_ports)
                    self._relays.open(key, endpoint, udp, tcp)
                except OSError as error:
                    self._failures[key] = EndpointStatus(failure=sockets.describe(error))

    def _update(self, update: ConfigUpdate) -> None:
        with self._relays.config_change(self._user_plane.links_changed_by(update.config)):
            self._user_plane.update(update.config, now(), lambda: self._reclassify(update))

    def _reclassify(self, change: ProcessOrder | ConfigUpdate) -> list[str]:
        return self._hosts.reclassify(change.rules) if self._hosts else []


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
