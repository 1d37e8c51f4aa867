"""Spans of time as people write them: 30, "500ms", "1h30m"."""

import re
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from tsctsf.models.base import matching

_MS_PER_UNIT = {"d": 86_400_000, "h": 3_600_000, "min": 60_000, "m": 60_000, "s": 1000, "ms": 1}
_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,9})?"
_PART = rf"({_NUMBER}) ?(d|h|min|ms|m|s) ?"
DURATION_PATTERN = rf"{_NUMBER}|(?:{_PART}){{1,5}}"
_FORM = 'a number of seconds, or a span such as "500ms", "90s" or "1h30m"'

Duration = Annotated[str, matching(DURATION_PATTERN, _FORM)] | Annotated[float, Meta(ge=0, le=1e9)]


def parse_duration(span: str | float) -> float:
    """In seconds. Raises ValueError."""
    if not isinstance(span, str):
        return float(span)
    if not re.fullmatch(DURATION_PATTERN, span):
        raise ValueError(f"{span!r} must be {_FORM}")
    parts = re.findall(_PART, span) or [(span, "s")]
    return float(sum(Decimal(number) * _MS_PER_UNIT[unit] for number, unit in parts) / 1000)


def format_duration(milliseconds: int) -> str:
    for unit, size in (("h", 3_600_000), ("m", 60_000)):
        if milliseconds and milliseconds % size == 0:
            return f"{milliseconds // size}{unit}"
    return f"{Decimal(milliseconds) / 1000:f}s"
