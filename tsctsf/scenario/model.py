"""A scenario that has been read and checked, and what became of playing it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from tsctsf.client.control import Json
from tsctsf.traces.trace import Trace
from tsctsf.traffic.measurements import Measurements

Verdict = Literal["passed", "failed", "unchecked", "skipped"]


@dataclass(frozen=True)
class Step:
    kind: str
    # Plain data, since a null in a patch or an expectation has a meaning.
    args: Any
    line: int
    source: str
    trace: Trace | None = None
    # For `expectTraffic`: the index of the step since which it counts.
    counts_from: int = 0

    @property
    def checks(self) -> bool:
        stated = isinstance(self.args, dict) and (
            self._expects_something or (self.kind == "plan" and self.args.get("count"))
        )
        return bool(self.kind.startswith("expect") or stated)

    @property
    def empty_expectations(self) -> list[str]:
        """The keys under `expect` that check nothing, such as a `rate` with no bound."""
        expected = self.args.get("expect") if isinstance(self.args, dict) else None
        return [key for key, value in (expected or {}).items() if self._is_empty(key, value)]

    @property
    def _expects_something(self) -> bool:
        return len(self.args.get("expect") or ()) > len(self.empty_expectations)

    def _is_empty(self, key: str, value: Any) -> bool:
        """In a body or in headers, null says that something must be absent."""
        if isinstance(value, dict) and self.kind == "send":
            return all(bound is None for bound in value.values())
        return value == {} or (value is None and key != "body")


@dataclass(frozen=True)
class Scenario:
    path: Path
    name: str
    description: str
    # With the same keys as the configuration file.
    settings: Json
    steps: list[Step]
    # Warnings about text that may have been read otherwise than its author meant.
    file_remarks: list[str]

    @property
    def remarks(self) -> list[str]:
        traces = [(step.args["file"], step.trace) for step in self.steps if step.trace]
        of_traces = [f"{file}: {each}" for file, trace in traces for each in trace.remarks]
        return list(dict.fromkeys(self.file_remarks + of_traces))

    @cached_property
    def traffic_checks(self) -> dict[int, set[str]]:
        """By the index of the step since which they count, the UEs of `expectTraffic`."""
        ues: dict[int, set[str]] = {}
        for step in self.steps:
            if step.kind == "expectTraffic":
                ues.setdefault(step.counts_from, set()).add(step.args["ue"])
        return ues

    @cached_property
    def needs_live_af(self) -> bool:
        return any(step.kind == "awaitSession" for step in self.steps)


class Failure(Exception):
    def __init__(self, expected: str, came: str, session_id: str | None = None) -> None:
        super().__init__(f"expected {expected}; came {came}")
        self.expected = expected
        self.came = came
        self.session_id = session_id


class Unplayable(Exception):
    """The simulator at hand cannot play this scenario. The message says why."""


@dataclass
class Result:
    scenario: Scenario
    verdict: Verdict = "passed"
    seconds: float = 0
    # Each step that began, with the journal's entries during it.
    played: list[tuple[Step, list[Json]]] = field(default_factory=list)
    failure: Failure | None = None
    # The journal's entries that explain the failure.
    reasons: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The findings that no step expected, and what else had no effect, each as a line.
    warnings: list[str] = field(default_factory=list)
    conduct: list[Json] = field(default_factory=list)
    session_names: dict[str, str] = field(default_factory=dict)
    traffic: Measurements = field(default_factory=Measurements)
    # Each command's title, and the end of what it printed.
    outputs: list[tuple[str, str]] = field(default_factory=list)

    @property
    def checks(self) -> int:
        return sum(step.checks for step, _ in self.played)
