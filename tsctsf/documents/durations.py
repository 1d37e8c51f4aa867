"""Spans of time as people write them: 30, "500ms", "5 sec", "1h30m"."""

import re
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from tsctsf.models.base import matching

_MS_PER_UNIT = {
    name: Decimal(milliseconds)
    for names, milliseconds in (
        ("days day d", 86_400_000),
        ("hours hour hrs hr h", 3_600_000),
        ("milliseconds millisecond millis msecs msec ms", 1),
        ("microseconds microsecond usec us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s", "0.001"),
        ("minutes minute mins min m", 60_000),
        ("seconds second secs sec s", 1000),
    )
    for name in names.split()
}
_NUMBER = r"(?:[0-9]{1,9}(?:\.[0-9]{1,9})?|\.[0-9]{1,9})"
_PART = rf"({_NUMBER}) ?({'|'.join(_MS_PER_UNIT)}) ?"
DURATION_PATTERN = rf"{_NUMBER}|(?:{_PART}){{1,5}}"
_FORM = 'a number of seconds, or a span such as "500ms", "90s" or "1h30m"'

Duration = Annotated[str, matching(DURATION_PATTERN, _FORM)] | Annotated[float, Meta(ge=0, le=1e9)]


def parse_duration(span: str | float) -> float:
    """The span in seconds. Raises ValueError."""
    return float(milliseconds_in(span) / 1000) if isinstance(span, str) else float(span)


def milliseconds_in(span: str) -> Decimal:
    """Raises ValueError."""
    text = " ".join(span.lower().split())
    if not re.fullmatch(DURATION_PATTERN, text):
        raise ValueError(f"{span!r} must be {_FORM}")
    parts = re.findall(_PART, text) or [(text, "s")]
    return sum((Decimal(number) * _MS_PER_UNIT[unit] for number, unit in parts), Decimal(0))


def format_duration(milliseconds: int) -> str:
    for unit, size in (("h", 3_600_000), ("m", 60_000)):
        if milliseconds and milliseconds % size == 0:
            return f"{milliseconds // size}{unit}"
    return f"{Decimal(milliseconds) / 1000:f}s"
