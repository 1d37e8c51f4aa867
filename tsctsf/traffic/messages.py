"""What the simulator and the relays' process say to each other: a line of JSON each way."""

import time
from typing import Literal

import msgspec

from tsctsf.network.packets.counters import Counters
from tsctsf.network.packets.plan import Plan

# Real time, which reads the same in both processes. Windows has no finer monotonic clock.
now = time.perf_counter


class Endpoint(msgspec.Struct, frozen=True):
    """The sockets of one relay."""

    host: str
    # 0 takes any that is free, and not among `Order.avoided_ports`.
    port: int
    target: tuple[str, int]
    client_sends: Literal["uplink", "downlink"]
    max_clients: int
    idle_seconds: float


class Order(msgspec.Struct):
    """All that should be. An endpoint stays as it was opened for as long as its key is there."""

    plan: Plan
    endpoints: dict[str, Endpoint]
    avoided_ports: list[int] = []


class Status(msgspec.Struct, omit_defaults=True):
    """The counts are of what happened since the last report."""

    port: int = 0
    # Why it has no port.
    failure: str | None = None
    udp_clients: int = 0
    tcp_connections: int = 0
    # Datagrams that the host lost, for want of time or buffers.
    host_dropped: int = 0
    # How often each thing went wrong, by its description.
    problems: dict[str, int] = {}

    def note(self, problem: str) -> None:
        self.problems[problem] = self.problems.get(problem, 0) + 1


class Report(msgspec.Struct):
    """The answer to an order, once it holds, and to null."""

    endpoints: dict[str, Status]
    routes: dict[str, Counters]


def route_key(endpoint: str, protocol: str, direction: str) -> str:
    return f"{endpoint}/{protocol}/{direction}"
