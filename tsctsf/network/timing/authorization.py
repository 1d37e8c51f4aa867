"""What a UE's subscription lets AFs ask of time (TS 23.501 5.27.1.11)."""

import math
from typing import Annotated

from msgspec import Meta

from tsctsf.base.clock import parse_time
from tsctsf.models.base import MAX_ITEMS, Items, Model
from tsctsf.models.ts29571 import Tac, Uinteger
from tsctsf.models.ts29571_time import ClockQualityAcceptanceCriterion, TemporalValidity


def _flaw(periods: list[dict[str, str]]) -> str | None:
    for period in periods:
        try:
            start, stop = span_of(TemporalValidity(period.get("startTime"), period.get("stopTime")))
        except ValueError as error:
            return f"has a time that {error}"
        if stop <= start:
            return "has a stopTime that is not after its startTime"
    return None


_Periods = Annotated[
    list[TemporalValidity], Meta(min_length=1, max_length=MAX_ITEMS, extra={"flaw": _flaw})
]


class TimeAuthorization(Model):
    """What is left out is not restricted."""

    tacs: Items[Tac] | None = None
    periods: _Periods | None = None
    min_uu_budget_ns: Uinteger | None = None
    criteria: ClockQualityAcceptanceCriterion | None = None

    def covers(self, start: float, stop: float) -> bool:
        """Whether one period holds all of it."""
        spans = map(span_of, self.periods or [TemporalValidity()])
        return any(first <= start and stop <= last for first, last in spans)


def span_of(period: TemporalValidity | None) -> tuple[float, float]:
    """Instants, or infinite where an end is open."""
    return (
        parse_time(period.start_time) if period and period.start_time else -math.inf,
        parse_time(period.stop_time) if period and period.stop_time else math.inf,
    )


def area_code(tac: str) -> int:
    """Four digits and six are taken for the same code."""
    return int(tac, 16)
