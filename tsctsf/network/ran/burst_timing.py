"""The RAN's feedback on burst arrival time and periodicity (TS 29.514 5.6.2.50)."""

from collections.abc import Sequence

from tsctsf.base.clock import MILLISECOND, parse_time
from tsctsf.models.ts29514 import BatOffsetInfo, PeriodicityRange, TscaiInputContainer
from tsctsf.network.conditions import Radio


def adjust(inputs: Sequence[TscaiInputContainer], radio: Radio) -> BatOffsetInfo:
    """What the RAN would like, brought within the window and the range that the AF allows."""
    offset, period = radio.bat_offset, None
    for pattern in inputs:
        window = pattern.burst_arrival_time_wnd
        if window and pattern.burst_arrival_time and offset:
            arrival = parse_time(pattern.burst_arrival_time)
            earliest = -((arrival - parse_time(window.start_time)) // MILLISECOND)
            latest = (parse_time(window.stop_time) - arrival) // MILLISECOND
            offset = max(earliest, min(offset, latest))
        if pattern.periodicity_range and radio.preferred_period and period is None:
            period = _nearest_period(pattern.periodicity_range, radio.preferred_period)
            if period is not None and period * 1000 == pattern.periodicity:
                period = None
    return BatOffsetInfo(ran_bat_offset_notif=offset, adj_period=period)


def _nearest_period(allowed: PeriodicityRange, preferred_ms: int) -> int | None:
    """The range is in microseconds and the answer in whole milliseconds, so none may fit."""
    if allowed.periodic_vals:
        whole = [value // 1000 for value in allowed.periodic_vals if value % 1000 == 0]
        return min(whole, key=lambda ms: abs(ms - preferred_ms), default=None)
    lowest, highest = -(-(allowed.lower_bound or 0) // 1000), (allowed.upper_bound or 0) // 1000
    return max(lowest, min(preferred_ms, highest)) if lowest <= highest else None
