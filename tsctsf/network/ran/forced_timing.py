"""The shift and period that `batOffsetMs` and `preferredPeriodMs` force (TS 29.514 5.6.2.50)."""

import math

from tsctsf.network.conditions import Radio
from tsctsf.network.ran.flow_request import RequestedQos


def forced_shift(qos: RequestedQos, radio: Radio) -> int:
    """Brought within the AF's windows."""
    window = qos.window
    return max(window[0], min(radio.bat_offset_ms, window[1])) if window else radio.bat_offset_ms


def forced_period(qos: RequestedQos, radio: Radio) -> int | None:
    """The nearest that the AF allows, unless it uses that already."""
    wanted, ranged = radio.preferred_period_ms * 1000, qos.ranged
    if not (wanted and ranged):
        return None

    def distance(ms: int) -> int:
        return abs(ranged[0].exact_period(ms) - wanted)

    # Of the period that it uses, once that has turned out to be the nearest so far.
    to_beat = math.inf
    for allowed in qos.period_choices:
        if isinstance(allowed, range):
            nearest = max(allowed[0], min(radio.preferred_period_ms, allowed[-1]))
        else:
            nearest = min(allowed, key=distance)
        if all(each.exact_period(nearest) == each.period for each in ranged):
            to_beat = distance(nearest)
        elif distance(nearest) < to_beat:
            return nearest
    return None
