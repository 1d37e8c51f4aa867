"""Chooses the profile, the period and the shift with which a flow's bursts are in time.

The problem: an AF may let the RAN move its bursts within a window, and pick their period from a
range (TS 23.501 5.27.2.5.2). Either can bring a flow in time that would be late as it asked.

The method is first fit, in the AF's order of preference. For each candidate that the air time
allows, the shifts are tried in whole milliseconds, the smallest first. The one with the shortest
response time counts, and the first candidate that is then in time in both directions is chosen.

Invariant: the RAN gives a shift and a period at a flow's set-up, change or handover. After that the
flow keeps them for as long as its profile is met with them, even if others would now be quicker.

Example. Bursts of 2 ms come every 10 ms, each flow's at 0 and with a window of 0 to 9 ms. The first
flow stays at 0. The second would take 4 ms at 0, 3 ms at 1, and 2 ms at 2, which nothing can beat,
so it is told 2. The third is told 4, and stays there when the second leaves.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from tsctsf.network.ran.bursts import TICKS_PER_MS, Burst, ResponseTime
from tsctsf.network.ran.candidates import Candidate, Candidates
from tsctsf.network.ran.response_time import Analysis
from tsctsf.network.ran.timetable import Timetable

# The shifts that one search may try, and the bursts that it may play (see `Timetable.share_of`). It
# then keeps the best shift so far.
_MOST_SHIFTS = 20_000
_MOST_STEPS = 30_000
_MOST_STEPS_SHARED = 1_000_000

# Every pair is the downlink's and then the uplink's.
Timetables = tuple[Timetable, Timetable]
Bursts = tuple[Burst | None, ...]


class BurstTiming(NamedTuple):
    """What the RAN has told the AF, in milliseconds. The period is None if it is as asked."""

    shift: int
    period: int | None


class Trial(msgspec.Struct, gc=False):
    """How one candidate's bursts fare at one shift."""

    candidate: Candidate
    shift: int
    # After the shift.
    bursts: Bursts
    response_times: list[ResponseTime | None]
    late: bool
    # The sum of both directions' response times.
    ticks: int


class Schedule(msgspec.Struct, gc=False):
    # The best trial of each profile that was tried, by the profile's index.
    trials: dict[int, Trial]
    chosen: Trial | None = None
    # For an AF that adapts its timing: the shift that would bring back the main profile.
    advice: int = 0


def schedule(
    candidates: Candidates, kept: BurstTiming | None, ahead: Timetables, left: tuple[int, int]
) -> Schedule:
    """`left` is the air time that the flows ahead leave."""
    result, order = Schedule({}), candidates.in_order
    if kept and kept.period:
        order = tuple(sorted(order, key=lambda each: (each.index, each.period != kept.period)))
    for candidate in order:
        if not candidate.fits(left):
            continue
        search = _ShiftSearch(candidates, candidate, ahead, left)
        trial = None
        if kept and kept.period == candidate.period and candidates.allows_shift(kept.shift):
            trial = search.at(kept.shift)
        if trial is None or trial.late:
            trial = search.best_within(*candidates.shifts)
        result.trials.setdefault(candidate.index, trial)
        if not trial.late:
            result.chosen = result.trials[candidate.index] = trial
            break
    main = result.trials.get(0)
    if candidates.qos.adapts and main and main.late:
        result.advice = _advice(main, _ShiftSearch(candidates, main.candidate, ahead, left))
    return result


def is_in_time(bursts: Bursts, ahead: Timetables, left: tuple[int, int]) -> bool:
    """The verdict alone, which seldom needs a full analysis."""
    for burst, table, room in zip(bursts, ahead, left, strict=True):
        if burst is None or table.is_surely_in_time(burst, room):
            continue
        analysis = Analysis(table, burst, room)
        if analysis.upper_bound > burst.budget and analysis.ticks_at(burst.arrival) > burst.budget:
            return False
    return True


class _ShiftSearch:
    def __init__(
        self, candidates: Candidates, candidate: Candidate, ahead: Timetables, left: tuple[int, int]
    ) -> None:
        self._candidate = candidate
        self.ahead = ahead
        self._most_steps = min(_MOST_STEPS, *(each.share_of(_MOST_STEPS_SHARED) for each in ahead))
        self._analyses = {
            direction: Analysis(ahead[direction], burst, left[direction])
            for direction, burst in enumerate(candidate.bursts)
            if burst
        }
        # One shift moves both directions, if the AF lets it and has said when they arrive.
        self._movable = {
            direction: burst
            for direction, burst in enumerate(candidate.bursts)
            if burst and burst.arrival is not None and candidates.qos.is_movable(direction)
        }

    def at(self, shift: int) -> Trial:
        bursts = list(self._candidate.bursts)
        times: list[ResponseTime | None] = [None, None]
        late, ticks = False, 0
        for direction, analysis in self._analyses.items():
            burst = bursts[direction]
            assert burst
            if direction in self._movable:
                burst = bursts[direction] = burst.moved(shift)
            time = times[direction] = analysis.at(burst.arrival)
            late = late or time.ticks > burst.budget
            ticks += time.ticks
        return Trial(self._candidate, shift, tuple(bursts), times, late, ticks)

    def best_within(self, least: int, most: int) -> Trial:
        """In time if any is, and then with the shortest response times."""
        best, best_outcome = 0, None
        for shift in self._smallest_first(least, most):
            late, ticks, improvable, steps = False, 0, False, 0
            for direction, burst in self._movable.items():
                analysis = self._analyses[direction]
                time = analysis.ticks_at((burst.arrival or 0) + shift * TICKS_PER_MS)
                late, ticks, steps = (
                    late or time > burst.budget,
                    ticks + time,
                    steps + analysis.steps,
                )
                improvable = improvable or time > analysis.least_possible
            if best_outcome is None or (late, ticks) < best_outcome:
                best, best_outcome = shift, (late, ticks)
            if not improvable or steps > self._most_steps:
                break
        return self.at(best)

    def _smallest_first(self, least: int, most: int) -> Iterator[int]:
        """0, 1, -1, 2, -2 and so on, within the window. After a whole period they would repeat."""
        start = max(least, min(0, most))
        yield start
        periods = (each.period for each in self._movable.values())
        different = min(math.lcm(TICKS_PER_MS, *periods) // TICKS_PER_MS, _MOST_SHIFTS)
        later, earlier = range(start + 1, most + 1), range(start - 1, least - 1, -1)
        outward = itertools.chain.from_iterable(itertools.zip_longest(later, earlier))
        yield from itertools.islice((each for each in outward if each is not None), different - 1)


def _advice(main: Trial, search: _ShiftSearch) -> int:
    """The reactive feedback of TS 23.501 5.27.2.5.3; 0 if no shift would help."""
    directions = zip(main.bursts, main.response_times, search.ahead, strict=True)
    judged = [(burst, time, table) for burst, time, table in directions if burst and time]
    if any(burst.sending_time > burst.budget for burst, _, _ in judged):
        return 0
    if all(burst.arrival is None for burst, _, _ in judged):
        # It is taken to arrive with those in its way, and is sent to just behind them.
        waits = [time.ticks - burst.sending_time for burst, time, table in judged if table.flows]
        return -(-max(waits, default=0) // TICKS_PER_MS)
    reach = max(burst.period for burst, _, _ in judged) // TICKS_PER_MS + 1
    best = search.best_within(-reach, reach)
    return 0 if best.late else best.shift
