"""Finds the profile, the period and the shift with which a flow's bursts are in time."""

import itertools
import math
from collections.abc import Iterator

import msgspec

from tsctsf.network.ran.candidates import Candidate, Candidates
from tsctsf.network.ran.timetable import TICKS_PER_MS, Burst, Stream, Timetable

# Streams that one search for a shift may look at. It then keeps the best shift so far.
_EFFORT = 20_000

Pair = tuple[int, int]
Timetables = tuple[Timetable, Timetable]


class Fit(msgspec.Struct, gc=False):
    """How one option's bursts fare, at the best shift."""

    option: Candidate
    shift: int
    streams: list[Stream | None]
    late: bool
    # The sum of both directions' stays.
    stay: int


class Schedule(msgspec.Struct, gc=False):
    # By the index of each profile that was tried.
    fits: dict[int, Fit]
    chosen: Fit | None = None
    # For an AF that adapts: the shift that would bring back the main profile.
    advice: int = 0

    @property
    def outcome(self) -> tuple[int, int]:
        return self.chosen.shift if self.chosen else 0, self.advice


def schedule(owner: object, candidates: Candidates, tables: Timetables, left: Pair) -> Schedule:
    plan = Schedule({})
    movable = [
        bool(each and (each.window or candidates.qos.adapts)) for each in candidates.qos.patterns
    ]
    for option in candidates.options:
        if option.cost_dl <= left[0] and option.cost_ul <= left[1]:
            fit = _best_fit(owner, option, movable, candidates.shifts, tables, left)
            plan.fits.setdefault(option.index, fit)
            if not fit.late:
                plan.chosen = plan.fits[option.index] = fit
                break
    main = plan.fits.get(0)
    if candidates.qos.adapts and main and main.late:
        plan.advice = _advice(owner, main, movable, tables, left)
    return plan


def _advice(owner: object, main: Fit, movable: list[bool], tables: Timetables, left: Pair) -> int:
    """The reactive feedback of TS 23.501 5.27.2.5.3."""
    pairs = [(b, s) for b, s in zip(main.option.bursts, main.streams, strict=True) if b and s]
    if any(burst.air > burst.budget for burst, _ in pairs):
        return 0
    if all(burst.phase is None for burst, _ in pairs):
        # It is taken to arrive with those in its way, and is sent to just behind them.
        return max(-((s.air - s.stay) // TICKS_PER_MS) if s.meets else 0 for _, s in pairs)
    reach = max(burst.period for burst, _ in pairs) // TICKS_PER_MS + 1
    best = _best_fit(owner, main.option, movable, (-reach, reach), tables, left)
    return 0 if best.late else best.shift


def _best_fit(
    owner: object,
    option: Candidate,
    movable: list[bool],
    shifts: Pair,
    tables: Timetables,
    left: Pair,
) -> Fit:
    ways = [(way, burst) for way, burst in enumerate(option.bursts) if burst]
    worst = {way: tables[way].at_any_time(owner, burst, left[way]) for way, burst in ways}
    moved = [burst for way, burst in ways if movable[way] and burst.phase is not None]
    limit = tables[0].effort + tables[1].effort + _EFFORT
    best = None
    for shift in _smallest_first(shifts, moved):
        fit, improvable = Fit(option, shift, [None, None], False, 0), False
        for way, burst in ways:
            stream = worst[way]
            if burst.phase is not None:
                phase = burst.phase + shift * TICKS_PER_MS * movable[way]
                stream = tables[way].at(phase, stream, left[way])
                improvable |= movable[way] and stream.stay > tables[way].least_stay(
                    burst, left[way]
                )
            fit.streams[way] = stream
            fit.late |= stream.stay > burst.budget
            fit.stay += stream.stay
        if best is None or (fit.late, fit.stay) < (best.late, best.stay):
            best = fit
        if not improvable or tables[0].effort + tables[1].effort > limit:
            break
    assert best
    return best


def _smallest_first(shifts: Pair, bursts: list[Burst]) -> Iterator[int]:
    """Of two equal ones, the later first. Beyond one cycle, shifts would only repeat."""
    least, most = shifts
    cycle = min(math.lcm(TICKS_PER_MS, *(each.period for each in bursts)) // TICKS_PER_MS, _EFFORT)
    start = max(least, min(0, most))
    later, earlier = range(start, most + 1), range(start - 1, least - 1, -1)
    yield start
    outward = itertools.chain.from_iterable(itertools.zip_longest(later[1:], earlier))
    yield from itertools.islice((each for each in outward if each is not None), cycle - 1)
