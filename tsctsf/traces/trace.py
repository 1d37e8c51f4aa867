"""A trace that has been read: a column of times, and a column for each condition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from tsctsf.base.clock import SECOND
from tsctsf.models.ts29571 import format_bit_rate

MAX_ROWS = 200_000
LONGEST_SPAN = 100 * 365 * 86_400 * SECOND

_bit_rate = lru_cache(maxsize=4096)(format_bit_rate)


class Sample(NamedTuple):
    # Nanoseconds since the first.
    at: int
    # A merge patch.
    conditions: dict[str, Any]


class Origin(NamedTuple):
    """The column that something was taken from, and how it was understood."""

    column: str
    reading: str


# asyncio takes the repr of a run's result, which would spell out every sample.
@dataclass(repr=False)
class Trace:
    family: str
    # The file's measurements. A family may make fewer samples of them, or more.
    rows: int
    times: Sequence[int]
    # By condition, in bits per second or milliseconds. None is no change.
    series: dict[str, list[Any]]
    used: dict[str, Origin]
    ignored: list[str] = field(default_factory=list)
    # How the file was interpreted.
    notes: list[str] = field(default_factory=list)
    # What its user may not have meant, so it is said wherever the trace is played.
    doubts: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[Sample]:
        for at, *values in zip(self.times, *self.series.values(), strict=True):
            given = zip(self.series, values, strict=True)
            yield Sample(at, {k: _as_condition(k, v) for k, v in given if v is not None})

    @property
    def seconds(self) -> float:
        return self.times[-1] / SECOND

    @property
    def last_conditions(self) -> dict[str, Any]:
        """What all its samples together leave behind."""
        given = {key: [v for v in values if v is not None] for key, values in self.series.items()}
        return {key: _as_condition(key, values[-1]) for key, values in given.items() if values}

    @property
    def remarks(self) -> list[str]:
        return [f"ignored: {', '.join(self.ignored)}"] * bool(self.ignored) + self.doubts


def _as_condition(key: str, value: Any) -> Any:
    return _bit_rate(value) if key.startswith("capacity") else value
