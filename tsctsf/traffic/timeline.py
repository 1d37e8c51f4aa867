"""What each UE's real packets got over the whole run, for the report and for `expectTraffic`.

The counters of each report from the relays' process are gathered into points of a quarter of a
second. When a UE has too many, neighbours are joined and the points become twice as long. So
memory is bounded however long the run is. Times are real seconds since the simulator started, as
in the journal's `elapsed`.
"""

import math
from collections import OrderedDict

import msgspec
from msgspec import field

from tsctsf.models.ip_filter import Direction
from tsctsf.network.packets.config import Treatment
from tsctsf.network.packets.counters import Counters, percentile_ms

SHORTEST_POINT_SECONDS = 0.25
MOST_POINTS = 480
MOST_UES = 256
# The keys of `totals` that are no session's id.
BEST_EFFORT, EARLIER_SESSIONS = "", "earlier sessions"

_MOST_SESSIONS = 256
# Reports come at about the length of a point, and one that is a little early closes it too.
_EARLY_SECONDS = 0.05


class TrafficPoint(msgspec.Struct, array_like=True, gc=False):
    start: float
    end: float
    bytes: int
    dropped: int
    # Of the session with the tightest PDB that had packets, or else of best effort.
    measured: int
    median_ms: float | None
    p99_ms: float | None
    pdb_ms: float | None
    # Of all sessions that had packets.
    gbr: float

    def join(self, later: "TrafficPoint") -> None:
        """The median is then a mean of medians, and the percentile the highest of the two."""
        if later.median_ms is not None:
            weighted = (self.median_ms or 0) * self.measured + later.median_ms * later.measured
            self.median_ms = round(weighted / (self.measured + later.measured), 3)
            self.p99_ms = max(self.p99_ms or 0, later.p99_ms or 0)
        if later.end - later.start > self.end - self.start:
            self.pdb_ms, self.gbr = later.pdb_ms, later.gbr
        self.end = later.end
        self.bytes += later.bytes
        self.dropped += later.dropped
        self.measured += later.measured


class _OpenPoint:
    def __init__(self, start: float) -> None:
        self.start = self.end = start
        # By session. Of its treatments, the last one counts.
        self.counters: dict[str | None, Counters] = {}
        self.treatments: dict[str | None, Treatment] = {}

    def closed(self) -> TrafficPoint:
        counted, treatments = self.counters, self.treatments.values()
        tightest = min(treatments, key=lambda each: (each.session is None, each.pdb or math.inf))
        delays = counted[tightest.session].delays
        return TrafficPoint(
            start=round(self.start, 3),
            end=round(self.end, 3),
            bytes=sum(each.bytes for each in counted.values()),
            dropped=sum(sum(each.dropped.values()) for each in counted.values()),
            measured=sum(delays.values()),
            median_ms=percentile_ms(delays, 0.5),
            p99_ms=percentile_ms(delays, 0.99),
            pdb_ms=tightest.pdb and round(1000 * tightest.pdb, 6),
            gbr=sum(each.gbr for each in treatments),
        )


class DirectionTimeline(msgspec.Struct, rename="camel"):
    points: list[TrafficPoint] = field(default_factory=list)
    point_seconds: float = SHORTEST_POINT_SECONDS
    # By session, in the order of their first packets.
    totals: dict[str, Counters] = field(default_factory=dict)

    def add_point(self, point: TrafficPoint) -> None:
        last = self.points[-1] if self.points else None
        if last and point.end - last.start < self.point_seconds + 2 * _EARLY_SECONDS:
            last.join(point)
        else:
            self.points.append(point)
        while len(self.points) > MOST_POINTS:
            self.point_seconds *= 2
            points, self.points = self.points, []
            for each in points:
                self.add_point(each)

    def add_to_totals(self, session: str, counters: Counters) -> None:
        if session not in self.totals and len(self.totals) >= _MOST_SESSIONS:
            oldest = next(
                each for each in self.totals if each not in (BEST_EFFORT, EARLIER_SESSIONS)
            )
            self.totals.setdefault(EARLIER_SESSIONS, Counters()).add(self.totals.pop(oldest))
        self.totals.setdefault(session, Counters()).add(counters)


class Timelines:
    def __init__(self) -> None:
        self.resets = -1
        self._reported_at = 0.0
        self.clear()

    def clear(self) -> None:
        # The UE whose last packet is the oldest comes first.
        self._by_ue: OrderedDict[str, dict[Direction, DirectionTimeline]] = OrderedDict()
        self._open: dict[tuple[str, Direction], _OpenPoint] = {}
        self.forgotten_ues = 0
        self.resets += 1

    def count(
        self, ue: str, direction: Direction, treatment: Treatment, counters: Counters
    ) -> None:
        """Call `end_report` after the counters of one report."""
        if not (counters.bytes or counters.dropped):
            return
        if ue not in self._by_ue and len(self._by_ue) >= MOST_UES:
            oldest, directions = self._by_ue.popitem(last=False)
            self.forgotten_ues += 1
            for each in directions:
                self._open.pop((oldest, each), None)
        timeline = self._by_ue.setdefault(ue, {}).setdefault(direction, DirectionTimeline())
        self._by_ue.move_to_end(ue)
        timeline.add_to_totals(treatment.session or BEST_EFFORT, counters)
        point = self._open.setdefault((ue, direction), _OpenPoint(self._reported_at))
        point.counters.setdefault(treatment.session, Counters()).add(counters)
        point.treatments[treatment.session] = treatment

    def end_report(self, now: float) -> None:
        self._reported_at = now
        for key, point in list(self._open.items()):
            point.end = now
            if now - point.start >= SHORTEST_POINT_SECONDS - _EARLY_SECONDS:
                self._close(key)

    def close_points(self) -> None:
        """When no report may follow for a while."""
        for key in list(self._open):
            self._close(key)

    def of(self, ue: str) -> dict[Direction, DirectionTimeline]:
        return self._by_ue.get(ue, {})

    @property
    def ues(self) -> list[str]:
        return list(self._by_ue)

    def _close(self, key: tuple[str, Direction]) -> None:
        self._by_ue[key[0]][key[1]].add_point(self._open.pop(key).closed())
