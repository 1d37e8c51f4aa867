"""The packets of one client in one direction, and the route that they share with others."""

import math
from collections import deque
from typing import TYPE_CHECKING, Protocol

from tsctsf.network.packets.bucket import Bucket
from tsctsf.network.packets.counters import Counters, record
from tsctsf.network.packets.delay import Delay
from tsctsf.network.packets.plan import Treatment
from tsctsf.network.packets.survival import Outage

if TYPE_CHECKING:
    from tsctsf.network.packets.link import Link

# What a packet costs in memory, beside its payload.
OVERHEAD = 200
_SAMPLES_PER_FOLD = 512

# Its arrival, payload and flow.
Waiting = tuple[float, bytes, "Flow"]
# When it is due, its arrival, its payload, and whether it is lost.
Flying = tuple[float, float, bytes, bool]


class Receiver(Protocol):
    def receive(self, payloads: list[bytes]) -> None: ...


class Queue:
    __slots__ = ("air_free_at", "bytes", "delay", "guarantee", "packets")

    def __init__(self, delay: Delay, guarantee: Bucket | None = None) -> None:
        self.packets: deque[Waiting] = deque()
        self.bytes = 0
        self.delay = delay
        self.guarantee = guarantee
        self.air_free_at = -math.inf


class Route:
    def __init__(self, link: "Link") -> None:
        self.link = link
        self.treatment = Treatment()
        self.queue = link.best_effort
        self.ceiling: Bucket | None = None
        self.counters = Counters()
        self.delays: list[float] = []
        self.overshoots: list[float] = []

    def take_counters(self) -> Counters:
        self.fold_samples()
        counters, self.counters = self.counters, Counters()
        return counters

    def fold_samples(self) -> None:
        record(self.counters.delays, self.delays)
        record(self.counters.overshoots, self.overshoots)
        self.delays, self.overshoots = [], []


class Flow:
    """A reliable flow loses nothing, and is slowed through `Link.room` instead.

    Its empty packets are signals, which keep their place in the order and are not counted.
    """

    def __init__(self, route: Route, receiver: Receiver, *, reliable: bool) -> None:
        self.route = route
        self.link = route.link
        self.receiver = receiver
        self.reliable = reliable
        self.closed = False
        self.flying: deque[Flying] = deque()
        self.last_due = -math.inf
        self.waiting_bytes = 0
        # The memory of its packets, waiting or in flight.
        self.held = 0
        self._pause = 0.0, -math.inf
        self._outage = Outage()

    @property
    def paused_until(self) -> float:
        """Until then the MBR allows a reliable flow no more."""
        ceiling, (rate, until) = self.route.ceiling, self._pause
        if ceiling and not ceiling.rate:
            return math.inf
        return until if ceiling and ceiling.rate == rate else -math.inf

    def passes_ceiling(self, size: int, now: float) -> bool:
        """Count a packet against the MBR."""
        ceiling = self.route.ceiling
        if ceiling and now < ceiling.ready_at and not self.reliable:
            return False
        if ceiling and ceiling.rate:
            ceiling.take(size, now)
            if self.reliable:
                # Until the bucket is half full, which leaves the other half to datagrams.
                self._pause = ceiling.rate, ceiling.ready_at + ceiling.tolerance / 2
        return True

    def hold(self, memory: int) -> None:
        self.held += memory
        self.link.held += memory

    def drop(self, cause: str, arrival: float) -> None:
        self.route.counters.drop(cause)
        if self.route.treatment.survival is not None:
            self._outage.note_failure(arrival)
            if not self.held:
                self._judge_outage(arrival)

    def land(self, now: float) -> list[bytes]:
        """Count the packets that are due, and return those that are not lost."""
        route, flying = self.route, self.flying
        if flying[-1][0] <= now:
            landed = list(flying)
            flying.clear()
        else:
            landed = []
            while flying[0][0] <= now:
                landed.append(flying.popleft())
        payloads, delays, overshoots = [], route.delays, route.overshoots
        counters, pdb, first = route.counters, route.treatment.pdb, len(delays)
        size = lost_size = 0
        for due, arrival, payload, lost in landed:
            if lost:
                counters.drop("errorRate")
                lost_size += len(payload)
                continue
            payloads.append(payload)
            if payload or not self.reliable:
                size += len(payload)
                delays.append(due - arrival)
                overshoots.append(now - due)
        self.hold(-size - lost_size - OVERHEAD * len(landed))
        if self.closed:
            del delays[first:], overshoots[first:]
            return []
        counters.bytes += size
        counters.packets += len(delays) - first
        if session := route.treatment.session:
            counters.session_bytes[session] = counters.session_bytes.get(session, 0) + size
            deadline = math.inf if pdb is None else pdb + 1e-9
            counters.late += len([delay for delay in delays[first:] if delay > deadline])
            if route.treatment.survival is not None:
                self._watch_survival(landed, deadline)
        if len(delays) >= _SAMPLES_PER_FOLD:
            route.fold_samples()
        return payloads

    def _watch_survival(self, landed: list[Flying], deadline: float) -> None:
        for due, arrival, _, lost in landed:
            self._judge_outage(arrival)
            if lost or due - arrival > deadline:
                self._outage.note_failure(arrival)
            else:
                self._outage.note_success(arrival)

    def _judge_outage(self, arrival: float) -> None:
        if self._outage.exceeds(self.route.treatment, arrival):
            self.route.counters.survival_exceeded += 1
