"""How long a flow's bursts take, behind the bursts of the flows that are served before it.

The model. In each direction the air is one preemptive server with fixed priorities. Flows ahead
that have no bursts take their share of it all the time, so every burst is slowed: with 25% taken, 3
ms of sending become 4. A burst's response time, a term from scheduling theory, runs from its
arrival until it is sent whole. All of it but its own sending time is reported as waiting.

The method depends on what the AFs have stated.

- All arrival times are known. The response time is exact: `BusyCycle` holds the busy intervals of
  the flows ahead, and each of this flow's bursts in the hyperperiod is played against them.
- This flow's is not known. The worst case is that all arrive together, the critical instant, and
  response-time analysis gives it (Lehoczky, 1990): the least t by which the air can have sent all
  that has arrived before t.
- Those of some flows ahead are not known, or their periods would make the hyperperiod too long. The
  others go into the cycle. These stay "outside" it, and are taken to arrive together at the worst
  moment. That is the burst's own arrival, or the start of a busy interval before it (offset
  analysis; Tindell, 1994).
- With too long a hyperperiod, a "folded" cycle gives a second bound, and the lower one counts. It
  is one period of this flow, with each burst ahead at every place where it can ever fall.

Invariant: no result is below the true response time, so no flow is admitted whose bursts are late.

Example, on 100 Mbps with a period of 10 ms. Flow A sends 50,000 bytes, which take 4 ms. Flow B,
behind it, sends 12,500 bytes, which take 1 ms. If A arrives at 0 and B at 3.9 ms, B waits 0.1 ms,
and its response time is exactly 1.1 ms. If either states no arrival time, it is at most 4 + 1 = 5
ms. With a steady flow of 50 Mbps ahead of both, A takes 8 ms and B 2, so B is done after 4.1 + 2 =
6.1 ms. A sending time that has been slowed like that is called `work` here.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from tsctsf.base.pacing import Steps, run_at_once
from tsctsf.network.ran.bursts import NEVER, Burst, Inexact, ResponseTime
from tsctsf.network.ran.busy_cycle import BusyCycle
from tsctsf.network.ran.timetable import Timetable

# Steps of offset analysis for one arrival time. Past them, the critical instant's bound stands.
_MOST_STEPS = 200_000
_BURSTS_PER_YIELD = 16


class _Worst(NamedTuple):
    ticks: int
    # When the burst arrives that takes so long, if the cycle shows it.
    arrival: int | None


class Analysis:
    """Of one flow's bursts in one direction. It can be asked about several arrival times."""

    def __init__(self, ahead: Timetable, burst: Burst, left: int) -> None:
        """`left` is the air time that the flows ahead leave, with or without bursts."""
        self._ahead = ahead
        self._burst = burst
        self._left = left
        self._critical = ahead.critical_instant(burst, left)
        self._work = ahead.slowed(burst.sending_time, left)
        self._known: dict[int, _Worst] = {}
        # How many bursts have been played, so that a search can bound its work.
        self.steps = 0

    @property
    def upper_bound(self) -> int:
        """For any arrival time."""
        return self._critical.response_time

    @cached_property
    def least_possible(self) -> int:
        """What no arrival time can beat, since the bursts outside the cycle may always be met."""
        if self._folded_cycle:
            return self._work
        if not self._periods:
            return self.upper_bound
        return self._work + sum(self._outside.values())

    def work_out(self, arrival: int | None) -> Steps[None]:
        """Does in steps what `ticks_at` and `at` would otherwise do at once."""
        if arrival is None or self._all_arrive_together(arrival):
            return
        # Arrival times that differ by this much meet the same bursts.
        phase = arrival % self._repeats_after
        if phase not in self._known:
            self._known[phase] = yield from self._analyse(arrival)

    def ticks_at(self, arrival: int | None) -> int:
        if arrival is None or self._all_arrive_together(arrival):
            return self.upper_bound
        return self._worst_at(arrival).ticks

    def at(self, arrival: int | None) -> ResponseTime:
        """Like `ticks_at`, with what an explanation needs."""
        if self._all_arrive_together(arrival):
            return ResponseTime(self.upper_bound)
        if arrival is None:
            return ResponseTime(self.upper_bound, "unstated arrival")
        inexact: Inexact | None = None
        if self._ahead.has_unstated_arrivals():
            inexact = "unstated arrival"
        elif not self._periods or self._outside:
            inexact = "long cycle"
        ticks, came = self._worst_at(arrival)
        if came is None:
            return ResponseTime(ticks, inexact)
        busy_from = self._cycle.busy_since(came)
        return ResponseTime(ticks, inexact, self._periods, busy_from, came + ticks)

    def _all_arrive_together(self, arrival: int | None) -> bool:
        """Then the critical instant really happens, and its response time is exact."""
        if self._critical.busy_period >= NEVER:
            return False
        return not self._ahead.flows or (arrival is not None and self._ahead.all_arrive_at(arrival))

    def _worst_at(self, arrival: int) -> _Worst:
        phase = arrival % self._repeats_after
        if phase not in self._known:
            run_at_once(self.work_out(arrival))
        return self._known[phase]

    @cached_property
    def _periods(self) -> tuple[int, ...]:
        return self._ahead.periods_for_a_cycle(self._burst.period)

    @cached_property
    def _cycle(self) -> BusyCycle:
        return self._ahead.cycle(self._periods, self._left)

    @cached_property
    def _outside(self) -> dict[int, int]:
        """By period, the time that the bursts take which are not in the cycle."""
        sending_outside = self._ahead.sending_outside(self._periods)
        return {
            period: self._ahead.slowed(each, self._left) for period, each in sending_outside.items()
        }

    @cached_property
    def _folded_cycle(self) -> BusyCycle | None:
        if len(self._periods) == self._ahead.period_count:
            return None
        return self._ahead.folded_cycle(self._burst.period, self._left)

    @cached_property
    def _repeats_after(self) -> int:
        if self._folded_cycle:
            return self._burst.period
        return math.gcd(self._cycle.length, self._burst.period)

    def _analyse(self, arrival: int) -> Steps[_Worst]:
        if self._periods and not self._outside:
            return (yield from self._play(self._cycle, arrival))
        bounds = [_Worst(self.upper_bound, None)]
        if self._periods and (with_offsets := (yield from self._with_worst_offsets(arrival))):
            bounds.insert(0, with_offsets)
        if self._folded_cycle:
            folded = yield from self._play(self._folded_cycle, arrival)
            bounds.append(_Worst(folded.ticks, None))
        return min(bounds, key=lambda each: each.ticks)

    def _play(self, cycle: BusyCycle, first: int) -> Steps[_Worst]:
        """Sends each burst of a hyperperiod in the cycle's idle time."""
        period, work = self._burst.period, self._work
        if cycle.idle * period < work * cycle.length:
            # Its backlog would grow without end, as it may against a folded cycle.
            return _Worst(NEVER, None)
        hyperperiod = math.lcm(cycle.length, period)
        longest, came, done = 0, first, first
        for arrival in range(first, first + 2 * hyperperiod, period):
            # The second differs from the first only while a backlog of its own carries over.
            if arrival >= first + hyperperiod and done <= arrival:
                break
            self.steps += 1
            if not self.steps % _BURSTS_PER_YIELD:
                yield
            done = cycle.finish(max(arrival, done), work)
            if done - arrival > longest:
                longest, came = done - arrival, arrival
        return _Worst(longest, came)

    def _with_worst_offsets(self, first: int) -> Steps[_Worst | None]:
        """Like `_play`, with the bursts outside the cycle. None if that is too much work."""
        if self._critical.busy_period >= NEVER:
            return None
        period, worst = self._burst.period, _Worst(0, None)
        last_step = self.steps + self._ahead.share_of(_MOST_STEPS)
        rounds = itertools.count(1)
        for arrival in range(first, first + math.lcm(self._cycle.length, period), period):
            for start in self._worst_starts(arrival):
                own_work = ((arrival - start) // period + 1) * self._work
                # As at the critical instant, each round adds what has arrived by the last end.
                done, later = start, start + 1
                while later > done:
                    self.steps += len(self._outside)
                    if self.steps > last_step:
                        return None
                    if not next(rounds) % _BURSTS_PER_YIELD:
                        yield
                    done = later
                    later = self._cycle.finish(start, own_work + self._work_outside(done - start))
                if done - arrival > worst.ticks:
                    worst = _Worst(done - arrival, arrival)
        return worst

    def _worst_starts(self, arrival: int) -> Iterator[int]:
        """When the busy period that holds this burst can have begun, at worst."""
        longest, period = self._critical.busy_period, self._burst.period
        own = range(arrival, arrival - longest, -period)
        yield from own or [arrival]
        # An earlier start lets in more bursts, but helps nothing once the idle time outweighs them.
        extra = self._work_outside(longest) - self._work_outside(1) + (len(own) - 1) * self._work
        for start, idle in self._cycle.starts_before(arrival):
            if idle > extra or arrival - start >= longest:
                return
            yield start

    def _work_outside(self, span: int) -> int:
        """The most that the bursts outside the cycle can bring within so long."""
        return sum(
            [work * (-(-span // period) if period else 1) for period, work in self._outside.items()]
        )
