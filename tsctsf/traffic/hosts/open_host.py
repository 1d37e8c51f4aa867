"""One host in the relays' process: its device, its processes and its forwarded ports.

    waiting --a command attaches--> attached --its last process ends--> leaving --> ended

A program may write and exit at once, and on a real UE its kernel would go on sending. So a host
that is leaving keeps its device until its uplink is empty and its TCP connections have closed.
"""

import os
import re
import socket
from collections.abc import Callable, Sequence
from functools import partial
from io import FileIO
from operator import attrgetter

from tsctsf.network.packets.classify import DetectionRule
from tsctsf.network.packets.flow_table import FlowTable
from tsctsf.network.packets.headers import header_of
from tsctsf.network.packets.user_plane import UserPlane
from tsctsf.traffic.context import TargetSide
from tsctsf.traffic.hosts.addresses import device_name, packed
from tsctsf.traffic.hosts.attachment import DEVICE, DEVICE_COUNTS, NAMESPACES, SOCKET_COUNTS
from tsctsf.traffic.hosts.inner_sockets import InnerSockets
from tsctsf.traffic.hosts.listeners import listening_address
from tsctsf.traffic.hosts.processes import HostProcesses
from tsctsf.traffic.hosts.switch import Switch, SwitchPort, UePort
from tsctsf.traffic.messages import (
    FlowCounts,
    HostEndpoint,
    HostState,
    HostStatus,
    PortKind,
    link_key,
    now,
    route_key,
)
from tsctsf.traffic.open_relays import OpenRelays
from tsctsf.traffic.poller import READ, Poller

_WAITING_SECONDS, _LEAVING_SECONDS = 10, 5
_SHOWN_FLOWS = 20
_TCP_SOCKETS = re.compile(rb"TCP6?: inuse [1-9]")
# The place of the transmit drops among a device's figures in /proc/net/dev.
_TRANSMIT_DROPS = 11


class OpenHost:
    def __init__(
        self,
        key: str,
        endpoint: HostEndpoint,
        *,
        user_plane: UserPlane,
        poller: Poller,
        relays: OpenRelays,
        switch: Switch,
        on_change: Callable[["OpenHost"], None],
    ) -> None:
        self.key = key
        self.state: HostState = "waiting"
        # When a host that is waiting or leaving ends at the latest.
        self.deadline = now() + _WAITING_SECONDS
        self.open_ports: list[str] = []
        self.processes = HostProcesses(poller, self._process_ended)
        self._endpoint = endpoint
        self._user_plane = user_plane
        self._poller = poller
        self._relays = relays
        self._switch = switch
        self._on_change = on_change
        self._rules: Sequence[DetectionRule] = ()
        self._files: dict[str, FileIO] = {}
        self._port: SwitchPort | None = None
        self._inner_sockets: InnerSockets | None = None
        self._overflows = 0
        self._has_sent = False

    @property
    def namespaces(self) -> list[int]:
        return [self._files[name].fileno() for name in NAMESPACES]

    @property
    def has_left(self) -> bool:
        """Whether nothing more can come from a host that has no process."""
        if self._read() or any(not each.is_idle for each in self._tables[:1]):
            return False
        return not any(_TCP_SOCKETS.search(self._content(name)) for name in SOCKET_COUNTS)

    @property
    def has_unmatched_packets(self) -> bool:
        """Whether packets have gone as best effort since the last report, beside a session."""
        return bool(self._rules) and any(each.default_route.has_counted for each in self._tables)

    def missing_ports(self, keys: Sequence[str]) -> list[str]:
        return [key for key in self._endpoint.ports if key in keys and key not in self.open_ports]

    def change(self, endpoint: HostEndpoint) -> None:
        for key in [each for each in self.open_ports if each not in endpoint.ports]:
            self._relays.close(key)
            self.open_ports.remove(key)
        if endpoint.resets != self._endpoint.resets:
            for table in self._tables:
                table.clear_counts()
        self._endpoint = endpoint

    def reclassify(self, rules: Sequence[DetectionRule]) -> list[str]:
        """Returns the keys of the links whose flows may have moved."""
        self._rules, routes, moved = rules, self._user_plane.routes, []
        sessions = (None, *(rule.session for rule in rules))
        for table in self._tables:
            by_session = {s: routes[route_key(self.key, s, table.direction)] for s in sessions}
            if table.reclassify(rules, by_session):
                moved.append(link_key(self._endpoint.address, table.direction))
        return moved

    def attach(self, pid: int, files: dict[str, FileIO]) -> None:
        """Raises OSError, or KeyError if a file is lacking."""
        self.processes.watch(pid)
        if self.state == "waiting":
            self._open_device(files)
        for key in self.missing_ports([name.rpartition("/")[0] for name in files]):
            forwarded = self._endpoint.ports[key]
            tcp = _socket_of(files[f"{key}/tcp"])
            udp = None if forwarded.kind == "simulator" else _socket_of(files[f"{key}/udp"])
            self._relays.open(key, forwarded.endpoint, udp, tcp, self._target_side(forwarded.kind))
            self.open_ports.append(key)
        self._on_change(self)

    def note(self, problem: str) -> None:
        self._relays.status_of(self.key).note(problem)

    def end(self) -> None:
        if self.state == "ended":
            return
        self._count_overflows()
        self.state = "ended"
        self.processes.close()
        while self.open_ports:
            self._relays.close(self.open_ports.pop())
        if self._inner_sockets:
            self._inner_sockets.close()
        if self._port:
            self._switch.remove(self._port)
        while self._files:
            self._poller.discard(self._files.popitem()[1])
        self._on_change(self)

    def take_status(self, *, with_flows: bool) -> HostStatus:
        self._count_overflows()
        status = HostStatus(
            self.state,
            has_run=self._port is not None,
            pids=sorted(self.processes.watched),
            ports=self.open_ports,
            tracked_flows=sum(map(len, self._tables)),
            flows=self._busiest_flows() if with_flows or self.state == "ended" else None,
        )
        if self._port:
            status.dropped = dict(self._port.dropped)
            self._port.dropped.clear()
        return status

    @property
    def _tables(self) -> list[FlowTable]:
        port = self._port
        return [port.uplink, port.downlink] if isinstance(port, UePort) else []

    def _open_device(self, files: dict[str, FileIO]) -> None:
        self._files = {name: files[name] for name in (DEVICE, *NAMESPACES, DEVICE_COUNTS)}
        # A kernel without IPv6 has no count of its sockets.
        self._files |= {name: files[name] for name in SOCKET_COUNTS if name in files}
        address, device = self._endpoint.address, self._files[DEVICE]
        self._poller.watch(device, READ, self._read)
        if self._endpoint.role == "ue":
            links = (self._user_plane.links[link_key(address, w)] for w in ("uplink", "downlink"))
            self._port = UePort(packed(address), device, self._switch, self.note, *links)
        else:
            self._port = SwitchPort(packed(address), device, self._switch, self.note)
        self.reclassify(self._rules)
        self._switch.add(self._port)
        self.state = "attached"

    def _target_side(self, kind: PortKind) -> TargetSide:
        if kind == "simulator":
            return TargetSide()
        if kind == "hostPort":
            return TargetSide(find_address=partial(listening_address, "self", loopback_only=True))
        inner = self._inner_sockets = self._inner_sockets or InnerSockets(self.namespaces)
        return TargetSide(inner.make, inner.listening_address)

    def _read(self, _events: int = READ) -> int:
        assert self._port
        self._has_sent = True
        try:
            return self._port.read()
        except OSError:
            self._poller.forget(self._port.device)
            self.note("a command has deleted its device, so it has no network")
            return 0

    def _process_ended(self) -> None:
        if self.state == "attached" and not self.processes.watched:
            helpers = [self._inner_sockets.pid] if self._inner_sockets else []
            self.processes.watch_the_rest(self.namespaces[1], helpers)
            if not self.processes.watched:
                self.state, self.deadline = "leaving", now() + _LEAVING_SECONDS
                for key in self.open_ports:
                    # A datagram to a host port may still be on the uplink.
                    is_published = self._endpoint.ports[key].kind == "published"
                    self._relays.stop_listening(key, udp_too=is_published)
        self._on_change(self)

    def _content(self, name: str) -> bytes:
        return os.pread(self._files[name].fileno(), 2**14, 0) if name in self._files else b""

    def _count_overflows(self) -> None:
        """Of the device's queue, when this process has not read it in time."""
        if self._port and self._has_sent:
            self._has_sent = False
            for line in self._content(DEVICE_COUNTS).decode(errors="replace").splitlines():
                name, _, figures = line.partition(":")
                if name.strip() == device_name(self._endpoint.address):
                    before, self._overflows = self._overflows, int(figures.split()[_TRANSMIT_DROPS])
                    if self._overflows > before:
                        self._port.drop("host", self._overflows - before)

    def _busiest_flows(self) -> list[FlowCounts]:
        directions = {f: t.direction for t in self._tables for f in t.busiest(_SHOWN_FLOWS)}
        return [
            FlowCounts(
                header_of(each.key, directions[each]), each.bytes, each.packets, each.flow.dropped
            )
            for each in sorted(directions, key=attrgetter("activity"), reverse=True)[:_SHOWN_FLOWS]
            if each.key
        ]


def _socket_of(file: FileIO) -> socket.socket:
    sock = socket.socket(fileno=os.dup(file.fileno()))
    sock.setblocking(False)
    return sock
