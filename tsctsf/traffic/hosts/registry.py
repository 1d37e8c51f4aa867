"""What the simulator knows of the hosts. They are not stored, since they end with its process."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Annotated

from msgspec import Meta, field

from tsctsf.base.errors import Problem, incorrect
from tsctsf.config.relays import Port, RelayOptions, RelayTraits
from tsctsf.journal.entries import About, Journal
from tsctsf.models.base import Model, Text
from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.counters import Counters, DropCause
from tsctsf.traffic.hosts.addresses import MAX_NAMES, host_address, host_names
from tsctsf.traffic.hosts.attachment import MAX_PORTS
from tsctsf.traffic.messages import (
    Endpoint,
    EndpointStatus,
    FlowCounts,
    ForwardedPort,
    HostEndpoint,
    HostStatus,
    PortKind,
    Role,
)
from tsctsf.traffic.record import TrafficRecord

_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_ROLES = {"ue": "a UE", "server": "a server"}
_PORT_TITLES = {
    "simulator": "the simulator's port",
    "hostPort": "host port",
    "published": "published port",
}

Ports = Annotated[list[Port], Meta(max_length=MAX_PORTS)]
HostNames = Annotated[list[Text], Meta(max_length=MAX_NAMES)]


class HostRequest(Model):
    """What `tsctsf exec` is about to attach."""

    address: Text
    role: Role
    host_ports: Ports = field(default_factory=list)
    publish: Ports = field(default_factory=list)
    names: HostNames = field(default_factory=list)


class HostRecord(TrafficRecord):
    def __init__(self, address: str, role: Role) -> None:
        super().__init__(f"host {address}", address if role == "ue" else None)
        self.address = address
        self.role = role
        self.status = HostStatus("waiting")
        # By their keys. A port is open only once a command has brought its sockets.
        self.ports: dict[str, ForwardedPort] = {}
        self.names: set[str] = set()
        self.resets_so_far = 0

    def clear(self) -> None:
        super().clear()
        self.flows: list[FlowCounts] = []
        # What a server has sent in vain.
        self.dropped: Counter[DropCause] = Counter()
        # By route, for the host ports.
        self.port_totals: defaultdict[str, Counters] = defaultdict(Counters)

    @property
    def shaped_ports(self) -> dict[str, RelayTraits]:
        """A UE's host ports are relays on its link."""
        return {
            key: RelayTraits(ue=self.ue, server_port=each.endpoint.port)
            for key, each in self.ports.items()
            if self.ue and each.kind == "hostPort"
        }

    def open_ports(self, kind: PortKind) -> list[int]:
        ports = (each for key, each in self.ports.items() if key in self.status.ports)
        return sorted(each.endpoint.port for each in ports if each.kind == kind)

    def endpoint(self) -> HostEndpoint:
        return HostEndpoint(
            self.address, self.role, dict(self.ports), self.resets_so_far, sorted(self.names)
        )

    def takes_link(self, route: str) -> bool:
        port = self.ports.get(route.rsplit("/", 2)[0])
        return bool(self.ue) and (port is None or port.kind == "hostPort")

    def count(self, route: str, direction: Direction, counters: Counters) -> None:
        super().count(route, direction, counters)
        if route.rsplit("/", 2)[0] in self.ports:
            self.port_totals[route].add(counters)

    def take_status(self, key: str, status: EndpointStatus) -> list[str]:
        if port := self.ports.get(key):
            title = f"{_PORT_TITLES[port.kind]} {port.endpoint.port}"
            status.problems = {f"{title}: {text}": n for text, n in status.problems.items()}
        return super().take_status(key, status)


class HostRegistry:
    def __init__(
        self, options: RelayOptions, journal: Journal, on_change: Callable[[], None]
    ) -> None:
        """`on_change` is called when the process needs a new order."""
        # By address, in any state.
        self.records: dict[str, HostRecord] = {}
        self._options = options
        self._journal = journal
        self._on_change = on_change
        # Is given each host on which a command has run, just before its record goes.
        self.on_ended: Callable[[HostRecord], None] = lambda record: None

    def attached(self) -> dict[str, HostRecord]:
        return {key: each for key, each in self.records.items() if each.status.state == "attached"}

    def expect(self, request: HostRequest) -> tuple[HostRecord, list[str]]:
        """Also gives keys, in order: of the simulator's port, the host ports, the published."""
        try:
            address = host_address(request.address)
        except ValueError as error:
            raise incorrect("/address", str(error), mandatory=True) from None
        record = self.records.get(address) or HostRecord(address, request.role)
        # One that is leaving ends first, and `exec` then asks again.
        if record.role != request.role and record.status.state != "leaving":
            detail = f"{address} is attached as {_ROLES[record.role]} already"
            raise Problem(409, "ADDRESS_IN_USE", detail)
        if address not in self.records and len(self.records) >= self._options.max_hosts:
            detail = f"there are {len(self.records)} hosts, which is the limit (limits.hosts)"
            raise Problem(409, "INSUFFICIENT_RESOURCES", detail)
        wanted = dict(self._ports_of(request, record.key))
        kept = record.ports
        if len(kept | wanted) > MAX_PORTS + 1:
            kept = {key: each for key, each in kept.items() if key in record.status.ports}
        self._check_ports(request, record, kept | wanted)
        names = record.names | self._free_names(request, record)
        if (kept | wanted, names) != (record.ports, record.names):
            self.records[address], record.ports, record.names = record, kept | wanted, names
            self._on_change()
        return record, list(wanted)

    def take_status(self, record: HostRecord, status: HostStatus) -> None:
        before, record.status = record.status, status
        record.dropped.update(status.dropped)
        if status.flows is not None:
            record.flows = status.flows
        # A short command may have come and gone between two reports.
        has_run = status.has_run
        if has_run and not before.has_run:
            self._note(record, f"is attached, as {_ROLES[record.role]}")
        if status.state == "ended" and self.records.get(record.address) is record:
            if has_run:
                self._note(record, "is gone: its last process has ended")
                self.on_ended(record)
            del self.records[record.address]
            self._on_change()

    def lose_all(self) -> None:
        # One that was waiting at the last report may have been attached since.
        for record in (each for each in self.records.values() if each.status.state != "leaving"):
            reason = "is gone with the relays' process; its commands go on, with no network"
            self._note(record, reason, failed=True)
        for record in (each for each in self.records.values() if each.status.has_run):
            self.on_ended(record)
        if self.records:
            self.records = {}
            self._on_change()

    def clear_counts(self) -> None:
        for record in self.records.values():
            record.clear()
            record.resets_so_far += 1

    def _note(self, record: HostRecord, news: str, *, failed: bool = False) -> None:
        self._journal.add("decision", f"{record.title} {news}", About(ue=record.ue), failed=failed)

    def _ports_of(self, request: HostRequest, host: str) -> Iterator[tuple[str, ForwardedPort]]:
        options = self._options
        simulator = _LOOPBACK.get(options.listen_address, options.listen_address)
        kinds: tuple[tuple[PortKind, str, list[int]], ...] = (
            ("simulator", simulator, [options.own_port]),
            ("hostPort", "127.0.0.1", request.host_ports),
            ("published", "127.0.0.1", request.publish),
        )
        for kind, address, ports in kinds:
            for port in ports:
                endpoint = Endpoint(
                    address,
                    port,
                    (address, port),
                    "uplink",
                    options.max_clients,
                    options.idle_seconds,
                )
                yield f"{host}/{kind}-{port}", ForwardedPort(kind, endpoint)

    def _free_names(self, request: HostRequest, record: HostRecord) -> set[str]:
        """Takes them from hosts that are leaving. Raises Problem if another has one."""
        try:
            names = set(host_names(request.names, record.address))
        except ValueError as error:
            raise Problem(400, "OPTIONAL_IE_INCORRECT", str(error)) from None
        if len(record.names | names) > MAX_NAMES:
            raise Problem(409, "INSUFFICIENT_RESOURCES", f"a host may have {MAX_NAMES} names")
        holders = [
            each for each in self.records.values() if each.names & names and each is not record
        ]
        for holder in holders:
            if holder.status.state != "leaving":
                detail = f"the name {min(holder.names & names)} belongs to the {holder.title}"
                raise Problem(409, "NAME_IN_USE", f"{detail}; end that, or choose another name")
        for holder in holders:
            holder.names -= names
        return names

    def _check_ports(
        self, request: HostRequest, record: HostRecord, ports: dict[str, ForwardedPort]
    ) -> None:
        """A port that led both in and out would send its packets round for ever."""
        if len(ports) > MAX_PORTS + 1:
            detail = f"a host may have {MAX_PORTS} host ports and published ports in all"
            raise Problem(409, "INSUFFICIENT_RESOURCES", detail)
        inward = {*request.publish, *record.open_ports("published")}
        for port in {*request.host_ports, *record.open_ports("hostPort")} & inward:
            raise Problem(409, "PORT_IN_USE", f"{port} cannot be a host port and published too")
        if (port := self._options.own_port) in (*request.host_ports, *request.publish):
            detail = f"{port} is the simulator's own port, which works inside as it is"
            raise Problem(409, "PORT_IN_USE", detail)
