"""A trace that has been read: a column of times, and a column for each condition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from tsctsf.base.clock import SECOND
from tsctsf.documents.shape import quote
from tsctsf.models.ts29571 import format_bit_rate

MAX_ROWS = 200_000
LONGEST_SPAN = 100 * 365 * 86_400 * SECOND

_bit_rate = lru_cache(maxsize=4096)(format_bit_rate)


class TraceSample(NamedTuple):
    # Nanoseconds since the first sample.
    at: int
    # The conditions that change, as a JSON merge patch.
    conditions: dict[str, Any]


class Origin(NamedTuple):
    """The column that something was taken from, and how it was understood."""

    column: str
    reading: str


@dataclass
class UnusedLines:
    """The lines that gave the trace nothing. Empty ones, headers and summaries do not count."""

    count: int = 0
    # The number and text of the first.
    first: tuple[int, str] | None = None

    def add(self, line: int, text: str) -> None:
        self.count += 1
        if self.first is None or line < self.first[0]:
            self.first = (line, text)

    def __str__(self) -> str:
        text = "1 line was not used" if self.count == 1 else f"{self.count} lines were not used"
        if self.first:
            text += f", starting with line {self.first[0]}: {quote(self.first[1])}"
        return text


# asyncio takes the repr of a run's result, which would spell out every sample.
@dataclass(repr=False)
class Trace:
    family: str
    # The file's measurements. A family may make fewer samples of them, or more.
    rows: int
    # Nanoseconds since the first sample. They never fall.
    times: Sequence[int]
    # By condition, in bits per second or milliseconds. None is no change.
    series: dict[str, list[Any]]
    used: dict[str, Origin]
    # The columns that set nothing.
    ignored: list[str] = field(default_factory=list)
    unused: UnusedLines = field(default_factory=UnusedLines)
    # How the file was interpreted.
    notes: list[str] = field(default_factory=list)
    # What its user may not have meant, so it is said wherever the trace is played.
    doubts: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[TraceSample]:
        for at, *values in zip(self.times, *self.series.values(), strict=True):
            conditions = {
                key: _as_condition(key, value)
                for key, value in zip(self.series, values, strict=True)
                if value is not None
            }
            yield TraceSample(at, conditions)

    @property
    def seconds(self) -> float:
        return self.times[-1] / SECOND

    @property
    def remarks(self) -> list[str]:
        """What a scenario that plays the trace tells its user."""
        remarks = [f"ignored: {', '.join(self.ignored)}"] if self.ignored else []
        remarks += self.doubts
        if self.unused.count:
            remarks.append(str(self.unused))
        return remarks


def _as_condition(key: str, value: Any) -> Any:
    return _bit_rate(value) if key.startswith("capacity") else value
