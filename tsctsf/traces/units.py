"""Units as people spell them, and amounts in a cell."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import Literal

# A time is a point in the trace, and a delay a span. Both are scaled to milliseconds.
Measure = Literal["time", "rate", "delay", "share", "text"]

# The unit of a value that has none. A rate must have one.
USUAL: dict[Measure, str] = {"time": "s", "delay": "ms", "share": ""}
EXAMPLES: dict[Measure, str] = {
    "time": "ns, us, ms, s, min, h, d, dmy, mdy, hhmmss",
    "rate": "bps, kbps, Mbps, Gbps, kB/s, MB/s",
    "delay": "ns, us, ms, s",
    "share": "%",
    "text": "none",
}
NO_VALUE = {"", "-", "--", "---", "\u2013", "\u2014", "?", "nan", "-nan", "n/a", "na", "#n/a"}
NO_VALUE |= {"null", "none", "<na>"}
QUANTITY = re.compile(r"(\+?[0-9.,][0-9.,' ]*(?:[eE][-+]?[0-9]{1,2})?) ?([A-Za-zµμ/%]*)")

_SPANS = {
    "ns nsec nsecs nanos nanosecond nanoseconds": "0.000001",
    "us usec usecs micros microsecond microseconds": "0.001",
    "ms msec msecs millis millisec millisecs millisecond milliseconds": "1",
    "s sec secs second seconds": "1000",
    "min mins minute minutes": "60000",
}
_LONG_SPANS = {"h hr hrs hour hours": "3600000", "d days": "86400000"}
_SHARES = {" ratio fraction": "1", "% pct percent percentage": "0.01"}
_SCALES = {
    measure: {name: Decimal(scale) for names, scale in table.items() for name in names.split(" ")}
    for measure, table in (("time", _SPANS | _LONG_SPANS), ("delay", _SPANS), ("share", _SHARES))
}
_RATE = re.compile(
    r"(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)?(?P<what>bits?|bytes?|b)"
    r"(?P<per>(?:/|p|per)?(?:s|sec|second))?",
    re.IGNORECASE,
)
_POWERS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


class BytesOrBits(ValueError):
    """A unit such as MBps, which people write for either."""


@lru_cache(maxsize=1024)
def scale_of(unit: str, measure: Measure) -> Decimal | None:
    """In bits per second, milliseconds or ones. None if it is no such unit."""
    if measure == "rate":
        return _rate(unit)
    return _SCALES.get(measure, {}).get(unit.lower().replace("µ", "u").replace("μ", "u"))


def is_unit(text: str) -> bool:
    try:
        return bool(text and any(scale_of(text, each) for each in ("time", "rate", "share")))
    except BytesOrBits:
        return True


def amount_in_words(key: str, value: float) -> str:
    """A value of the condition `key`, for people: "8 Mbps", "2.5 ms"."""
    if key.startswith("capacity"):
        scales = {"Gbps": 10**9, "Mbps": 10**6, "kbps": 10**3, "bps": 1}
        unit = next((unit for unit, scale in scales.items() if value >= scale), "bps")
        number = value / scales[unit]
        return f"{number:.4g} {unit}" if number < 9999 else f"{number:,.0f} {unit}"
    return f"{value:.3g}" if key == "packetErrorRate" else f"{value:.6g} ms"


def _rate(unit: str) -> Decimal | None:
    match = _RATE.fullmatch(unit)
    if match is None:
        return None
    prefix, what, per = (match["prefix"] or "").lower(), match["what"], match["per"] or ""
    # "Mbit" is short for a rate, but "MB" and "bytes" are amounts.
    if not per and not (prefix and what.lower() == "bit"):
        return None
    if what == "B" and per != "PS" and not per.startswith("/s"):
        raise BytesOrBits(f'"{unit}" may mean bytes or bits')
    in_bytes = what.lower().startswith("byte") or (what == "B" and per != "PS")
    base = 1024 if prefix.endswith("i") else 1000
    return Decimal(base ** _POWERS[prefix[:1]] * (8 if in_bytes else 1))


# What loggers write where they have measured nothing, beside a number below 0. The numbers are
# the largest of 32 and 64 bits; Android has the first.
_NO_MEASUREMENT = {"inf", "infinity", "nil", "undefined", "unknown", "missing", "invalid", "error"}
_NO_MEASUREMENT |= {"timeout", "lost", "no data", "no signal", "no service", "*", "n.a.", "n/d"}
_NO_MEASUREMENT |= {
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "1.7976931348623157e308",
    "1.79769e+308",
}
_NO_MEASUREMENT |= {str(2**bits - 1) for bits in (31, 32, 63, 64)}


def marks_no_measurement(cell: str) -> bool:
    unsigned = cell.removeprefix("-").removeprefix("\N{MINUS SIGN}")
    is_negative = unsigned != cell and bool(QUANTITY.fullmatch(unsigned))
    return is_negative or re.sub(r"[.,]0+$", "", unsigned.lower()) in _NO_MEASUREMENT
