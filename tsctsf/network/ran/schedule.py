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
from collections.abc import Callable, Iterator
from typing import NamedTuple

import msgspec

from tsctsf.base.pacing import Steps
from tsctsf.network.ran.bursts import TICKS_PER_MS, Burst, ResponseTime
from tsctsf.network.ran.candidates import NOTHING_GRANTED, Candidate, Candidates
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


# By the index of the profile.
Trials = dict[int, Trial]


class Schedule(msgspec.Struct, gc=False):
    """What a flow is granted."""

    candidate: Candidate = NOTHING_GRANTED
    shift: int = 0
    # After the shift.
    bursts: Bursts = ()
    # For an AF that adapts its timing: the shift that would bring back the main profile.
    advice: int = 0
    # What `explain` would find, as far as the search has worked it out.
    trials: Trials = {}


# The candidates that were late at every shift, each with the flow's freedom to move it. Behind more
# bursts it is late too, so within one pass it need not be tried again.
Failures = set[tuple[Candidate, tuple[int, int], tuple[bool, bool]]]


def schedule(
    candidates: Candidates,
    kept: BurstTiming | None,
    ahead: Timetables,
    left: tuple[int, int],
    failures: Failures,
) -> Steps[Schedule]:
    """`left` is the air time that the flows ahead leave."""
    result, qos = Schedule(), candidates.qos
    freedom = candidates.shifts, (qos.is_movable(0), qos.is_movable(1))
    first_of_profile: dict[int, Candidate] = {}
    for candidate in _in_order(candidates, kept, left):
        is_first = first_of_profile.setdefault(candidate.index, candidate) is candidate
        if (candidate, *freedom) in failures:
            continue
        if kept and (
            bursts := (yield from _if_kept_in_time(candidates, candidate, kept, ahead, left))
        ):
            result.candidate, result.shift, result.bursts = candidate, kept.shift, bursts
            result.trials.pop(candidate.index, None)
            break
        search = _ShiftSearch(candidates, candidate, ahead, left)
        trial = None if search.is_hopeless else (yield from search.best_within(*candidates.shifts))
        if trial and (is_first or not trial.late):
            result.trials[candidate.index] = trial
        if trial and not trial.late:
            result.candidate, result.shift, result.bursts = candidate, trial.shift, trial.bursts
            break
        failures.add((candidate, *freedom))
        yield
    if qos.adapts and result.candidate.index != 0 and (main := first_of_profile.get(0)):
        search = _ShiftSearch(candidates, main, ahead, left)
        late = result.trials.get(0) or (yield from search.best_within(*candidates.shifts))
        result.advice = yield from _advice(late, search)
    return result


def schedule_without_search(
    candidates: Candidates, kept: BurstTiming, ahead: Timetables, left: tuple[int, int]
) -> Steps[Schedule]:
    """The best profile that is in time with the shift and the period that the flow has."""
    for candidate in _in_order(candidates, kept, left):
        if bursts := (yield from _if_kept_in_time(candidates, candidate, kept, ahead, left)):
            return Schedule(candidate, kept.shift, bursts)
    return Schedule()


def explain(
    candidates: Candidates,
    granted: Candidate,
    timing: BurstTiming | None,
    ahead: Callable[[], Timetables],
    left: tuple[int, int],
    known: Trials,
) -> Steps[Trials]:
    """How the granted bursts fare, and the first candidate of each better profile at its best.

    `ahead` is called only if a trial is not `known`, and then before the first step.
    """
    trials = dict(known)
    for candidate in _in_order(candidates, timing, left):
        if candidate.index == granted.index:
            break
        if candidate.index not in trials:
            search = _ShiftSearch(candidates, candidate, ahead(), left)
            trials[candidate.index] = yield from search.best_within(*candidates.shifts)
    if timing and granted is not NOTHING_GRANTED and granted.index not in trials:
        search = _ShiftSearch(candidates, granted, ahead(), left)
        trials[granted.index] = yield from search.at(timing.shift)
    return trials


def is_in_time(bursts: Bursts, ahead: Timetables, left: tuple[int, int]) -> Steps[bool]:
    """The verdict alone, which seldom needs a full analysis."""
    for burst, table, room in zip(bursts, ahead, left, strict=True):
        if burst is None or table.is_surely_in_time(burst, room):
            continue
        analysis = Analysis(table, burst, room)
        if analysis.upper_bound > burst.budget:
            yield from analysis.work_out(burst.arrival)
            yield
            if analysis.ticks_at(burst.arrival) > burst.budget:
                return False
    return True


def _in_order(
    candidates: Candidates, kept: BurstTiming | None, left: tuple[int, int]
) -> list[Candidate]:
    """Those that the air time allows. In a profile, the flow's present period comes first."""
    order = [each for each in candidates.in_order if each.fits(left)]
    if kept and kept.period:
        order.sort(key=lambda each: (each.index, each.period != kept.period))
    return order


def _if_kept_in_time(
    candidates: Candidates,
    candidate: Candidate,
    kept: BurstTiming,
    ahead: Timetables,
    left: tuple[int, int],
) -> Steps[Bursts | None]:
    """The candidate's bursts, if they are in time with the flow's present shift and period."""
    if kept.period != candidate.period or not candidates.allows_shift(kept.shift):
        return None
    bursts = tuple(
        burst.moved(kept.shift) if burst and candidates.qos.is_movable(direction) else burst
        for direction, burst in enumerate(candidate.bursts)
    )
    return bursts if (yield from is_in_time(bursts, ahead, left)) else None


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

    @property
    def is_hopeless(self) -> bool:
        """Whether no shift can help, by a test that is quicker than trying one."""
        bursts = self._candidate.bursts
        return any(
            (burst := bursts[direction])
            and min(each.least_possible, each.upper_bound) > burst.budget
            for direction, each in self._analyses.items()
            if direction in self._movable
        )

    def at(self, shift: int) -> Steps[Trial]:
        bursts = list(self._candidate.bursts)
        times: list[ResponseTime | None] = [None, None]
        late, ticks = False, 0
        for direction, analysis in self._analyses.items():
            burst = bursts[direction]
            assert burst
            if direction in self._movable:
                burst = bursts[direction] = burst.moved(shift)
            yield from analysis.work_out(burst.arrival)
            time = times[direction] = analysis.at(burst.arrival)
            late = late or time.ticks > burst.budget
            ticks += time.ticks
        return Trial(self._candidate, shift, tuple(bursts), times, late, ticks)

    def best_within(self, least: int, most: int) -> Steps[Trial]:
        """In time if any is, and then with the shortest response times."""
        best, best_outcome = 0, None
        for shift in self._smallest_first(least, most):
            late, ticks, improvable, steps = False, 0, False, 0
            for direction, burst in self._movable.items():
                analysis = self._analyses[direction]
                arrival = (burst.arrival or 0) + shift * TICKS_PER_MS
                yield from analysis.work_out(arrival)
                time = analysis.ticks_at(arrival)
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
            yield
        return (yield from self.at(best))

    def _smallest_first(self, least: int, most: int) -> Iterator[int]:
        """0, 1, -1, 2, -2 and so on, within the window. After a whole period they would repeat."""
        start = max(least, min(0, most))
        yield start
        periods = (each.period for each in self._movable.values())
        different = min(math.lcm(TICKS_PER_MS, *periods) // TICKS_PER_MS, _MOST_SHIFTS)
        later, earlier = range(start + 1, most + 1), range(start - 1, least - 1, -1)
        outward = itertools.chain.from_iterable(itertools.zip_longest(later, earlier))
        yield from itertools.islice((each for each in outward if each is not None), different - 1)


def _advice(main: Trial, search: _ShiftSearch) -> Steps[int]:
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
    best = yield from search.best_within(-reach, reach)
    return 0 if best.late else best.shift
