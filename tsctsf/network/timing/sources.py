"""The clock of a gNB or a UPF, and whether it meets an AF's criteria (TS 23.501 5.27.1.12)."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

from msgspec import Meta

from tsctsf.models.base import Model
from tsctsf.models.ts29571_time import (
    SYNCHRONIZATION_STATES,
    TIME_SOURCES,
    ClockQuality,
    ClockQualityAcceptanceCriterion,
    Uint16,
)

if TYPE_CHECKING:
    SyncState = str
    Parent = str
else:
    SyncState, Parent = Literal[*SYNCHRONIZATION_STATES], Literal[*TIME_SOURCES]

_NS_PER_STEP = 25


class TimeSource(Model):
    """Each key is inherited by itself. The three with no default are not reported until set."""

    state: SyncState | None = None
    traceable_to_utc: bool | None = None
    traceable_to_gnss: bool | None = None
    frequency_stability: Uint16 | None = None
    accuracy_ns: Annotated[int, Meta(ge=0, le=10**12)] | None = None
    parent_time_source: Parent | None = None
    # For a node that keeps silent on what has a default.
    unreported: list[Literal["state", "traceableToUtc", "traceableToGnss"]] | None = None


class Criteria(NamedTuple):
    """Each must be met. Empty, false and None ask for nothing."""

    states: tuple[str, ...]
    parents: tuple[str, ...]
    to_utc: bool | None
    to_gnss: bool | None
    stability: int | None
    accuracy_ns: Decimal | None

    @classmethod
    def of(cls, criterion: ClockQualityAcceptanceCriterion) -> Self:
        quality = criterion.clock_quality or ClockQuality()
        indices = filter(None, (quality.clock_accuracy, quality.clock_accuracy_index))
        bounds = [accuracy_of_index(each) for each in indices]
        if quality.clock_accuracy_value:
            bounds.append(Decimal(quality.clock_accuracy_value * _NS_PER_STEP))
        return cls(
            as_tuple(criterion.synchronization_state),
            as_tuple(criterion.parent_time_source),
            quality.traceability_to_utc,
            quality.traceability_to_gnss,
            quality.frequency_stability,
            min(bounds, default=None),
        )

    def shortfall(self, source: TimeSource | None) -> str | None:
        """Why the source is not acceptable; None when it is."""
        return ", and ".join(self._failures(source or TimeSource())) or None

    def stricter_than(self, subscribed: "Criteria") -> str | None:
        """The first criterion that asks for more. One that is not subscribed is not restricted."""
        for name, asked, allowed in (
            ("synchronizationState", self.states, subscribed.states),
            ("parentTimeSource", self.parents, subscribed.parents),
        ):
            if asked and not set(allowed) <= set(asked):
                return f"{name} must admit {' and '.join(allowed)}"
        for name, wanted, granted in (
            ("traceabilityToUtc", self.to_utc, subscribed.to_utc),
            ("traceabilityToGnss", self.to_gnss, subscribed.to_gnss),
        ):
            if wanted and granted is False:
                return f"{name} may not be required"
        for name, bound, least in (
            ("frequencyStability", self.stability, subscribed.stability),
            ("the accuracy in ns", self.accuracy_ns, subscribed.accuracy_ns),
        ):
            if bound is not None and least is not None and bound < least:
                return f"{name} must be {least} or more, not {bound}"
        return None

    def _failures(self, source: TimeSource) -> Iterator[str]:
        state, parent = source.state or "LOCKED", source.parent_time_source
        utc, gnss = source.traceable_to_utc is not False, source.traceable_to_gnss is not False
        for key, value, accepted in (
            ("state", state, self.states),
            ("traceableToUtc", str(utc).lower(), ("true",) if self.to_utc else ()),
            ("traceableToGnss", str(gnss).lower(), ("true",) if self.to_gnss else ()),
            ("parentTimeSource", parent, self.parents),
        ):
            if accepted and (value is None or key in (source.unreported or ())):
                yield f"{key} is not reported"
            elif accepted and value not in accepted:
                yield f"{key} is {value}, not {' or '.join(accepted)}"
        for key, number, bound in (
            ("frequencyStability", source.frequency_stability, self.stability),
            ("accuracyNs", source.accuracy_ns, self.accuracy_ns),
        ):
            if bound is not None and number is None:
                yield f"{key} is not reported"
            elif bound is not None and number is not None and number > bound:
                yield f"{key} is {number}, above {bound}"


def accuracy_of_index(index: str) -> Decimal:
    """In ns. IEEE 1588 counts 1, 2.5, 10, 25... from 1 ps at 0x17 to 1 s, then 10 s and beyond."""
    step = int(index, 16) - 0x17
    if step > 24:
        return Decimal(10**10 if step == 25 else math.inf)
    return Decimal((10, 25)[step % 2] * 10 ** (step // 2)) / 10_000


def as_tuple(values: str | list[str] | None) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(values or ())
