"""What the simulator knows of one relay."""

import itertools
import time
from collections import deque

import msgspec

from tsctsf.base.real_time import perf_counter as now
from tsctsf.config.relays import Relay
from tsctsf.network.packets.classify import Direction
from tsctsf.network.packets.counters import Counters, percentile_ms
from tsctsf.traffic.messages import Status
from tsctsf.traffic.planning import DIRECTIONS

SAMPLE_SECONDS = 0.25
_SAMPLES_KEPT = 480
_REMINDER_SECONDS = 10
_keys = itertools.count(1)


class Flowing(msgspec.Struct, rename="camel", gc=False):
    bps: int
    median_delay_ms: float | None
    dropped: int


class Sample(msgspec.Struct, rename="camel", gc=False):
    # Real seconds since 1970, at its end.
    time: float
    # The journal's last entry then, since the journal's own times may be simulated.
    seq: int
    uplink: Flowing
    downlink: Flowing


class Record:
    def __init__(self, name: str, relay: Relay) -> None:
        self.name = name
        self.relay = relay
        # Its name in the process, where a new key makes new sockets.
        self.key = str(next(_keys))
        self.port = relay.port or 0
        self.target: tuple[str, int] | None = None
        # Why it is not listening.
        self.failure: str | None = None
        self.status = Status()
        self.host_dropped = 0
        self.problems: dict[str, int] = {}
        self.totals = {direction: Counters() for direction in DIRECTIONS}
        self.history: deque[Sample] = deque(maxlen=_SAMPLES_KEPT)
        self._recent = {direction: Counters() for direction in DIRECTIONS}
        self._sampled_at = now()
        self._told_at: dict[str, float] = {}

    def count(self, direction: Direction, counters: Counters) -> None:
        self.totals[direction].add(counters)
        self._recent[direction].add(counters)

    def take_status(self, status: Status) -> list[str]:
        """Returns the problems that have not been told of lately."""
        self.status, self.port = status, status.port or self.port
        self.host_dropped += status.host_dropped
        news = []
        for problem, count in status.problems.items():
            if problem not in self._told_at or now() > self._told_at[problem] + _REMINDER_SECONDS:
                self._told_at[problem] = now()
                news.append(problem)
            self.problems[problem] = self.problems.get(problem, 0) + count
        return news

    def sample(self, seq: int) -> None:
        seconds, self._sampled_at = now() - self._sampled_at, now()
        flowing = {
            str(direction): Flowing(
                round(8 * counters.bytes / seconds),
                percentile_ms(counters.delays, 0.5),
                sum(counters.dropped.values()),
            )
            for direction, counters in self._recent.items()
        }
        self.history.append(Sample(round(time.time(), 3), seq, **flowing))
        self._recent = {direction: Counters() for direction in DIRECTIONS}
