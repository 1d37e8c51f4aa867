"""How long a burst can take, behind the flows that are served before it.

The air is one preemptive fixed-priority server, slowed by the flows that have no bursts. There are
two bounds, and the lower counts:

- Whatever the arrival times: response-time analysis over a busy period (Lehoczky, 1990). It is
  reached when all arrive together.
- From the arrival times: every burst that can be unfinished at some moment of this one's stay.
  A burst ahead stays for its own bound, not only for its time on the air, since it may wait too.

Times are whole ticks, rounded down, and so fine that only an exact fit is affected: it fits.
"""

import bisect
import math
from collections.abc import Iterator
from operator import itemgetter

import msgspec

from tsctsf.base.clock import MILLISECOND

TICKS_PER_NS = 2**32
TICKS_PER_MS = TICKS_PER_NS * MILLISECOND
NEVER = 2**200
# Terms that one response-time analysis may sum, before a looser closed form takes over.
_EFFORT = 4096
_FEWEST_ROUNDS = 32
_FIRST = itemgetter(0)


class Burst(msgspec.Struct, frozen=True, gc=False):
    air: int
    # With 0, it comes once.
    period: int
    phase: int | None
    # What its PDB leaves for waiting and air time.
    budget: int


class Stream(msgspec.Struct, gc=False):
    """A flow's bursts in one direction, as judged."""

    owner: object
    air: int
    period: int
    phase: int | None
    # The bound on the time from a burst's arrival to its end.
    stay: int
    # The streams that it may wait for: how many, and the first few owners.
    meets: int
    behind: list[object]


class Timetable:
    """The bursts that have been admitted so far, in one direction."""

    def __init__(self, total: int) -> None:
        self._total = total
        # The air time that periodic bursts hold, in the units of `total`.
        self._reserved = 0
        self._once: list[Stream] = []
        self._once_air = 0
        self._streams: list[Stream] = []
        self._air_by_period: dict[int, int] = {}
        self._phases: set[int | None] = set()
        self._unphased: list[Stream] = []
        self._phased: dict[int, list[Stream]] = {}
        self._longest_stay: dict[int, int] = {}
        # By period, and by a divisor of it: the streams in the order of their phase modulo that.
        self._sorted: dict[int, dict[int, list[tuple[int, Stream]]]] = {}
        # How many streams have been looked at, so that a search can bound its work.
        self.effort = 0

    def add(self, stream: Stream, held: int) -> None:
        period = stream.period
        self._streams.append(stream)
        if not period:
            self._once.append(stream)
            self._once_air += stream.air
            return
        self._reserved += held
        self._air_by_period[period] = self._air_by_period.get(period, 0) + stream.air
        self._phases.add(stream.phase)
        if stream.phase is None:
            self._unphased.append(stream)
            return
        self._phased.setdefault(period, []).append(stream)
        self._longest_stay[period] = max(self._longest_stay.get(period, 0), stream.stay)
        for divisor, entries in self._sorted.get(period, {}).items():
            bisect.insort(entries, (stream.phase % divisor, stream), key=_FIRST)

    def least_stay(self, burst: Burst, left: int) -> int:
        """If it met no periodic burst. `left` is the air time that the flows ahead leave."""
        return self._slowed(burst.air + self._once_air, left)

    def at_any_time(self, owner: object, burst: Burst, left: int) -> Stream:
        stay, first = self._busy_period(burst, left), [each.owner for each in self._streams[:3]]
        return Stream(owner, burst.air, burst.period, burst.phase, stay, len(self._streams), first)

    def at(self, phase: int, worst: Stream, left: int) -> Stream:
        """`worst` is the same burst at any time."""
        air, period = worst.air, worst.period
        stay = self._slowed(air + self._once_air, left)
        # With everybody at one instant, nothing improves on `worst`.
        while stay < worst.stay and stay <= period and self._phases != {phase}:
            met = list(self._met(phase, period, stay))
            work = air + self._once_air + sum(count * each.air for count, each in met)
            if (longer := self._slowed(work, left)) == stay:
                first = [each.owner for each in (*self._once[:3], *(s for _, s in met[:3]))][:3]
                return Stream(
                    worst.owner, air, period, phase, stay, len(self._once) + len(met), first
                )
            stay = longer
        return msgspec.structs.replace(worst, phase=phase)

    def _slowed(self, work: int, left: int) -> int:
        free = left + self._reserved
        return work * self._total // free if free else NEVER

    def _busy_period(self, burst: Burst, left: int) -> int:
        periodic = self._air_by_period.items()
        all_at_once = burst.air + self._once_air + sum(self._air_by_period.values())
        end, own, worst = self._slowed(all_at_once, left), 1, 0
        if end >= NEVER or not (periodic or burst.period):
            return end
        for _ in range(max(_FEWEST_ROUNDS, _EFFORT // (len(periodic) + 1))):
            ahead = sum(-(-end // period) * air for period, air in periodic)
            later = self._slowed(own * burst.air + self._once_air + ahead, left)
            if later == end:
                worst = max(worst, end - (own - 1) * burst.period)
                if end <= own * burst.period or not burst.period:
                    return worst
                own += 1
            end = later
        return all_at_once * self._total // left if left else NEVER

    def _met(self, phase: int, period: int, stay: int) -> Iterator[tuple[int, Stream]]:
        """The streams with bursts that can overlap such a stay, and how many of their bursts."""
        self.effort += len(self._unphased) + len(self._phased)
        for each in self._unphased:
            yield -(-(stay + each.stay) // each.period), each
        for theirs, longest in self._longest_stay.items():
            # Their arrivals lie at a fixed distance from ours, modulo this.
            step = math.gcd(period, theirs)
            near = self._near(theirs, step, phase - longest, longest + stay)
            self.effort += len(near)
            for residue, each in near:
                earliest = (residue - phase + each.stay - 1) % step - each.stay + 1
                if earliest < stay:
                    yield -((earliest - stay) // theirs), each

    def _near(self, period: int, step: int, start: int, width: int) -> list[tuple[int, Stream]]:
        by_step = self._sorted.setdefault(period, {})
        if step not in by_step:
            pairs = (((each.phase or 0) % step, each) for each in self._phased[period])
            by_step[step] = sorted(pairs, key=_FIRST)
        entries, start = by_step[step], start % step
        if width >= step:
            return entries
        first, last, wrapped = (
            bisect.bisect_left(entries, at, key=_FIRST)
            for at in (start, start + width, start + width - step)
        )
        return entries[first:last] + entries[:wrapped]
