"""The shift and period that `batOffsetMs` and `preferredPeriodMs` force (TS 29.514 5.6.2.50)."""

from tsctsf.network.conditions import Radio
from tsctsf.network.ran.flow_request import RequestedQos


def forced_shift(qos: RequestedQos, radio: Radio) -> int:
    """Brought within the AF's windows."""
    shift = radio.bat_offset
    for pattern in qos.patterns:
        if pattern and pattern.window and shift:
            shift = max(pattern.window[0], min(shift, pattern.window[1]))
    return shift


def forced_period(qos: RequestedQos, radio: Radio) -> int | None:
    """The nearest that the AF allows, unless it uses that already."""
    wanted = radio.preferred_period
    for pattern in qos.patterns if wanted else ():
        if pattern and (allowed := pattern.periods):
            if isinstance(allowed, range):
                nearest = max(allowed[0], min(wanted, allowed[-1]))
            else:
                nearest = min(allowed, key=lambda ms: abs(ms - wanted))
            if nearest * 1000 != pattern.period:
                return nearest
    return None
