"""What the simulator and the relays' process say to each other: a line of JSON each way."""

import time
from typing import Literal

import msgspec

from tsctsf.network.packets.classify import DetectionRule, PacketHeader
from tsctsf.network.packets.config import UserPlaneConfig
from tsctsf.network.packets.counters import Counters, DropCause

# Real time, which reads the same in both processes. Windows has no finer monotonic clock.
now = time.perf_counter

# Begins the key of a link that is no UE's.
UNSHAPED = "unshaped/"

# Why the relay ended a TCP connection with a reset. docs/traffic.md explains each.
ResetCause = Literal["targetDown", "clientLimit", "outage", "timeout"]


class TcpTimeouts(msgspec.Struct, frozen=True):
    """For how many seconds a sender retransmits, by Linux's defaults."""

    # tcp_syn_retries: six retries, the first after 1 s, and each wait twice the last.
    handshake: float = 127
    # tcp_retries2: fifteen retries, the first after 0.2 s, and no wait longer than 120 s.
    open_socket: float = 924.6
    # tcp_orphan_retries: eight, likewise, once the program has closed the socket.
    closed_socket: float = 102.2


class Endpoint(msgspec.Struct, frozen=True):
    """The sockets of one relay."""

    address: str
    # 0 takes any that is free, and not among `ProcessOrder.avoided_ports`.
    port: int
    target: tuple[str, int]
    client_sends: Literal["uplink", "downlink"]
    max_clients: int
    idle_seconds: float
    tcp_timeouts: TcpTimeouts = TcpTimeouts()


Role = Literal["ue", "server"]
# A host waits for its first command. After its last, it is leaving until its packets are out.
HostState = Literal["waiting", "attached", "leaving", "ended"]
# The simulator's own port inside a host, a `--host-port`, and a `--publish`.
PortKind = Literal["simulator", "hostPort", "published"]


class ForwardedPort(msgspec.Struct, frozen=True):
    """A relay between a host and the machine. `tsctsf exec` opens the sockets that listen."""

    kind: PortKind
    endpoint: Endpoint


class HostEndpoint(msgspec.Struct, frozen=True):
    address: str
    role: Role
    # By their keys, each of which starts with the host's and a slash.
    ports: dict[str, ForwardedPort]
    # When this rises, the counts of its flows start anew.
    resets: int
    names: list[str] = []


class ProcessOrder(msgspec.Struct, tag=True):
    """The whole state that the process is to have. An endpoint changes only with its key."""

    config: UserPlaneConfig
    endpoints: dict[str, Endpoint]
    avoided_ports: list[int] = []
    hosts: dict[str, HostEndpoint] = {}
    # The sessions of each host that is a UE, by the host's key.
    rules: dict[str, list[DetectionRule]] = {}
    # The file of the capture, which the simulator has begun.
    capture: str | None = None


class ConfigUpdate(msgspec.Struct, tag=True):
    """The part of the configuration and of the rules that has changed."""

    config: UserPlaneConfig
    rules: dict[str, list[DetectionRule]]


class ReportRequest(msgspec.Struct, tag=True):
    # Without it, the report has only the relays and hosts that something has happened to.
    everything: bool = True
    # The keys of the hosts whose busiest flows are wanted.
    flows_of: list[str] = []


Instruction = ProcessOrder | ConfigUpdate | ReportRequest


class EndpointStatus(msgspec.Struct, omit_defaults=True):
    """The counts are of what happened since the last report."""

    port: int = 0
    # Why it has no port.
    failure: str | None = None
    udp_clients: int = 0
    tcp_connections: int = 0
    resets: dict[ResetCause, int] = {}
    # How often each thing went wrong, by its description.
    problems: dict[str, int] = {}

    def note(self, problem: str) -> None:
        self.problems[problem] = self.problems.get(problem, 0) + 1

    def count_reset(self, cause: ResetCause) -> None:
        self.resets[cause] = self.resets.get(cause, 0) + 1


class FlowCounts(msgspec.Struct):
    """Since the flow was first seen."""

    header: PacketHeader
    bytes: int
    packets: int
    dropped: int


class HostStatus(msgspec.Struct, omit_defaults=True):
    state: HostState
    # Whether a command has ever been attached to it.
    has_run: bool = False
    pids: list[int] = []
    # The keys of the forwarded ports that are open.
    ports: list[str] = []
    tracked_flows: int = 0
    # Only if they were asked for. The busiest is first.
    flows: list[FlowCounts] | None = None
    # Since the last report: what a server sent, and did not get as far as a link or a host.
    dropped: dict[DropCause, int] = {}


class ProcessReport(msgspec.Struct):
    """The answer to each instruction, once it is in force."""

    # Of relays, forwarded ports, and hosts, which use only the problems.
    endpoints: dict[str, EndpointStatus]
    routes: dict[str, Counters]
    hosts: dict[str, HostStatus] = {}
    # The name of the Unix socket at which `tsctsf exec` attaches.
    attach_at: str | None = None
    # Why the capture has stopped.
    capture_failure: str | None = None


def route_key(owner: str, packets: str | None, direction: str) -> str:
    """`packets` is the protocol for a relay, and for a host the session, or None."""
    return f"{owner}/{packets or ''}/{direction}"


def link_key(ue: str, direction: str) -> str:
    return f"{ue}/{direction}"
