"""From the TSCAI inputs to what the RAN may do with the bursts.

The RAN answers for both directions with one offset and one period, each in whole milliseconds
(TS 29.514 5.6.2.50), while the AF's windows and periods are finer.

- The offset must lie in every window. If no whole millisecond does, the RAN gives none.
- A listed period is told rounded, and the AF takes the value that is nearest to what it is told.
  So 16,667 microseconds are told as 17. Of two that round alike, only the nearer can be chosen.
"""

from typing import NamedTuple

from tsctsf.base.clock import MILLISECOND, parse_time
from tsctsf.models.ts29514 import MediaComponent, PeriodicityRange, TscaiInputContainer
from tsctsf.network.ran.flow_request import BurstPattern, RequestedQos

_NAMED = 10
_WHOLE_MS = "since the RAN answers in whole milliseconds"


class Patterns(NamedTuple):
    by_direction: tuple[BurstPattern | None, BurstPattern | None] = (None, None)
    # False if no offset could lie within the windows.
    has_offset: bool = True
    ignored: tuple[str, ...] = ()


_NO_PATTERNS = Patterns()


def read_patterns(component: MediaComponent) -> Patterns:
    if not (component.tscai_input_dl or component.tscai_input_ul):
        return _NO_PATTERNS
    ignored: list[str] = []
    down = _pattern(component.tscai_input_dl, "tscaiInputDl", ignored)
    up = _pattern(component.tscai_input_ul, "tscaiInputUl", ignored)
    both = RequestedQos((), patterns=(down, up))
    if (window := both.window) and window[0] > window[1]:
        which = (
            "both directions' burstArrivalTimeWnd" if _both_have_windows(down, up) else "its window"
        )
        remark = f"no whole-millisecond offset puts the bursts within {which}, so none is given"
        return Patterns((_fixed(down), _fixed(up)), has_offset=False, ignored=(remark,))
    if both.ranged and not both.periods:
        ignored.append("the two periodicityRanges have no period in common, so none is chosen")
    return Patterns((down, up), ignored=tuple(ignored))


def _both_have_windows(down: BurstPattern | None, up: BurstPattern | None) -> bool:
    return bool(down and down.window and up and up.window)


def _fixed(pattern: BurstPattern | None) -> BurstPattern | None:
    return pattern and BurstPattern(pattern.period, pattern.arrival)


def _pattern(
    given: TscaiInputContainer | None, name: str, ignored: list[str]
) -> BurstPattern | None:
    if given is None:
        return None
    arrival = parse_time(given.burst_arrival_time) if given.burst_arrival_time else None
    window = None
    if arrival is not None and (allowed := given.burst_arrival_time_wnd):
        earliest = -((arrival - parse_time(allowed.start_time)) // MILLISECOND)
        window = earliest, (parse_time(allowed.stop_time) - arrival) // MILLISECOND
    period, choice = given.periodicity or 0, given.periodicity_range
    if choice is None:
        return BurstPattern(period, arrival, window)
    if choice.lower_bound is not None:
        periods = _between_bounds(choice)
        if not periods:
            ignored.append(f"no period within the bounds of {name} can be chosen, {_WHOLE_MS}")
        return BurstPattern(period, arrival, window, periods)

    listed = {*(choice.periodic_vals or choice.add_periodic_vals or ())}
    told = _as_told(listed, period)
    if untold := sorted(listed - {period, *told.values()}):
        values = ", ".join(map(str, untold[:_NAMED])) + (" and more" if untold[_NAMED:] else "")
        ignored.append(f"{name} lists periods that cannot be chosen, {_WHOLE_MS}: {values}")
    rounded = tuple((ms, us) for ms, us in told.items() if us != ms * 1000)
    return BurstPattern(period, arrival, window, tuple(told), rounded)


def _between_bounds(choice: PeriodicityRange) -> range:
    first = max(1, -(-(choice.lower_bound or 0) // 1000))
    return range(first, (choice.upper_bound or 0) // 1000 + 1)


def _as_told(listed: set[int], present: int) -> dict[int, int]:
    """By the whole milliseconds that name it beyond doubt, each period in microseconds."""
    ordered, told = sorted(listed | {present}), {}
    for index, value in enumerate(ordered):
        ms = (value + 500) // 1000
        distance = abs(value - ms * 1000)
        neighbours = (each for each in ordered[max(0, index - 1) : index + 2] if each != value)
        if ms and value in listed and all(abs(n - ms * 1000) > distance for n in neighbours):
            told[ms] = value
    return told
