"""What the simulator and the relays' process say to each other: a line of JSON each way."""

import time
from typing import Literal

import msgspec

from tsctsf.network.packets.counters import Counters
from tsctsf.network.packets.plan import UserPlanePlan

# Real time, which reads the same in both processes. Windows has no finer monotonic clock.
now = time.perf_counter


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

    host: str
    # 0 takes any that is free, and not among `ProcessOrder.avoided_ports`.
    port: int
    target: tuple[str, int]
    client_sends: Literal["uplink", "downlink"]
    max_clients: int
    idle_seconds: float
    tcp_timeouts: TcpTimeouts = TcpTimeouts()


class ProcessOrder(msgspec.Struct):
    """The whole state that the process is to have. An endpoint changes only with its key."""

    plan: UserPlanePlan
    endpoints: dict[str, Endpoint]
    avoided_ports: list[int] = []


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


class ProcessReport(msgspec.Struct):
    """The answer to each line: to an order once it is in force, and to null, which only asks."""

    endpoints: dict[str, EndpointStatus]
    routes: dict[str, Counters]


def route_key(endpoint: str, protocol: str, direction: str) -> str:
    return f"{endpoint}/{protocol}/{direction}"
