"""What the simulator knows of one relay, and of a host in the same way."""

import itertools
import time
from collections import Counter, deque

import msgspec

from tsctsf.base.real_time import perf_counter as now
from tsctsf.config.relays import Relay
from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.counters import Counters, percentile_ms
from tsctsf.traffic.config_builder import DIRECTIONS
from tsctsf.traffic.messages import EndpointStatus, ResetCause

SAMPLE_SECONDS = 0.25
_SAMPLES_KEPT = 480
_REMINDER_SECONDS = 10
_keys = itertools.count(1)


class DirectionSample(msgspec.Struct, rename="camel", gc=False):
    bps: int
    median_delay_ms: float | None
    dropped: int


class HistorySample(msgspec.Struct, rename="camel", gc=False):
    # Real seconds since 1970, at its end.
    time: float
    # The journal's last entry then, since the journal's own times may be simulated.
    seq: int
    uplink: DirectionSample
    downlink: DirectionSample


class TrafficRecord:
    def __init__(self, title: str, ue: str | None) -> None:
        # What the journal calls it.
        self.title = title
        self.ue = ue
        # Its name in the process, where a new key makes new sockets.
        self.key = str(next(_keys))
        self.clear()

    def clear(self) -> None:
        self.resets: Counter[ResetCause] = Counter()
        self.problems: dict[str, int] = {}
        self.totals = {direction: Counters() for direction in DIRECTIONS}
        self.history: deque[HistorySample] = deque(maxlen=_SAMPLES_KEPT)
        self._recent = {direction: Counters() for direction in DIRECTIONS}
        self._sampled_at = now()
        self._journalled_at: dict[str, float] = {}

    def takes_link(self, route: str) -> bool:
        """Whether the route's packets are a UE's."""
        return True

    def count(self, route: str, direction: Direction, counters: Counters) -> None:
        self.totals[direction].add(counters)
        self._recent[direction].add(counters)

    def take_status(self, key: str, status: EndpointStatus) -> list[str]:
        """Returns the problems that have not been journalled lately."""
        self.resets.update(status.resets)
        to_journal = []
        for problem, count in status.problems.items():
            if (
                problem not in self._journalled_at
                or now() > self._journalled_at[problem] + _REMINDER_SECONDS
            ):
                self._journalled_at[problem] = now()
                to_journal.append(problem)
            self.problems[problem] = self.problems.get(problem, 0) + count
        return to_journal

    def sample(self, seq: int) -> None:
        seconds, self._sampled_at = now() - self._sampled_at, now()
        directions = {
            str(direction): DirectionSample(
                bps=round(8 * counters.bytes / seconds),
                median_delay_ms=percentile_ms(counters.delays, 0.5),
                dropped=sum(counters.dropped.values()),
            )
            for direction, counters in self._recent.items()
        }
        self.history.append(HistorySample(round(time.time(), 3), seq, **directions))
        self._recent = {direction: Counters() for direction in DIRECTIONS}


class RelayRecord(TrafficRecord):
    def __init__(self, name: str, relay: Relay) -> None:
        super().__init__(f"relay {name}", relay.ue)
        self.name = name
        self.relay = relay
        self.port = relay.port or 0
        self.target: tuple[str, int] | None = None
        # Why it is not listening.
        self.failure: str | None = None
        self.status = EndpointStatus()

    def take_status(self, key: str, status: EndpointStatus) -> list[str]:
        self.status, self.port = status, status.port or self.port
        return super().take_status(key, status)
