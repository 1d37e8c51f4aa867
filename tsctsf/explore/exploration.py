"""From runs to outcomes and bugs.

The baseline runs with no fault, and shows which messages the test has. Each case is one fault at
one of those messages, on a fresh simulator. A run is suspect if its conduct has an error that the
baseline lacks, or if the test fails under a harmless fault. A suspect case is run again, and only a
cause that shows both times is a bug. Cases that show the same cause are one bug.

The method is that of Filibuster (Meiklejohn et al., SoCC 2021). Since the simulator is the other
end of the protocol, the AF needs no instrumentation, and the test no assertion for each fault.

This module runs nothing. The command line and pytest each have their own way to run the test.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Literal

from msgspec import Struct, field

from tsctsf.client.control import Json
from tsctsf.conduct.items import item_of
from tsctsf.conduct.rule import Breach
from tsctsf.explore.cases import BASELINE
from tsctsf.explore.runs import Run
from tsctsf.traffic.measurements import Measurements

CaseOutcome = Literal["passed", "gave-up", "bug", "flaky", "not-reached"]


class CaseResult(Struct):
    case: str
    outcome: CaseOutcome
    exit_status: int | None
    conduct: list[Json]
    seconds: float
    # The causes of its bugs or, if it is flaky, of what did not come again.
    causes: list[str]


class Bug(Struct, kw_only=True):
    cause: str
    # A rule of conduct, or the harmless fault under which the test fails.
    name: str
    struck: str
    did: str
    should: str
    # The end of the test's output, where its failure is the bug.
    output: str
    # The run's journal, and the `seq` of each entry that shows the bug.
    entries: list[Json]
    evidence: list[int]
    traffic: Measurements
    replay: str
    cases: list[str] = field(default_factory=list)


class Exploration:
    def __init__(self, ignored_rules: Collection[str], replay_line: Callable[[str], str]) -> None:
        """`replay_line` gives the command that runs one case."""
        self._ignored_rules = ignored_rules
        self._replay_line = replay_line
        self.results: list[CaseResult] = []
        self.bugs: dict[str, Bug] = {}
        self.baseline: Run | None = None

    def is_suspect(self, run: Run) -> bool:
        return bool(self._causes_in(run))

    def conclude(self, run: Run, second: Run | None) -> CaseResult:
        """`second` is the repeat of a suspect run."""
        name = run.case.name if run.case else BASELINE
        if run.case is None:
            self.baseline = run
        suspected = self._causes_in(run)
        again = self._causes_in(second) if second else {}
        confirmed = [cause for cause in suspected if cause in again]
        outcome: CaseOutcome
        if confirmed:
            outcome = "bug"
        elif suspected:
            outcome = "flaky"
        elif not (run.has_struck if run.case else run.requests):
            outcome = "not-reached"
        else:
            outcome = "gave-up" if run.ending.has_failed else "passed"
        for cause in confirmed:
            if cause not in self.bugs:
                self.bugs[cause] = self._bug(cause, suspected[cause], run, name)
            self.bugs[cause].cases.append(name)
        items = [item_of(each) for each in run.breaches]
        causes = confirmed or list(suspected)
        result = CaseResult(name, outcome, run.ending.exit_status, items, run.seconds, causes)
        self.results.append(result)
        return result

    def _causes_in(self, run: Run) -> dict[str, Breach | None]:
        """None stands for a failure under a harmless fault."""
        # Without its fault a case shows nothing, and a baseline that fails is no test to go by.
        if not (run.has_struck if run.case else not run.ending.has_failed):
            return {}
        causes: dict[str, Breach | None] = {}
        for breach in run.breaches:
            if breach.level == "error" and breach.rule not in self._ignored_rules:
                causes.setdefault(f"{breach.api}: {breach.cause}", breach)
        if not causes and run.case and run.case.fault.demand and run.ending.has_failed:
            causes[f"{run.case.at.api}: {run.case.fault.__name__}"] = None
        return causes

    def _bug(self, cause: str, breach: Breach | None, run: Run, case_name: str) -> Bug:
        faults = [each for each in run.entries if "case" in each.get("details", {})]
        if breach:
            name = breach.rule
            did = item_of(breach)["summary"]
            should = f"{breach.fix} ({breach.clause})" if breach.clause else breach.fix
            evidence = breach.evidence
        else:
            assert run.case
            name = run.case.fault.name
            did = "the test hung" if run.ending.exit_status is None else "the test failed"
            did += ", although a correct core may do this at any time"
            should = run.case.fault.demand or ""
            evidence = _messages_around(faults[0], run.entries) if faults else []
        return Bug(
            cause=cause,
            name=name,
            struck=f"{run.case.in_words()} ({run.case.at.api})" if run.case else "nothing",
            did=did,
            should=should,
            output="" if breach else run.ending.output,
            entries=run.entries,
            evidence=sorted({*evidence, *(each["seq"] for each in faults)}),
            traffic=run.traffic,
            replay=self._replay_line(case_name),
        )


def count_outcomes(results: Iterable[CaseResult]) -> Counter[CaseOutcome]:
    """Of the cases. The baseline is none."""
    return Counter(each.outcome for each in results if each.case != BASELINE)


def _messages_around(fault: Json, entries: list[Json]) -> list[int]:
    """The AF's last message before the fault, and its next three, for the same UE."""
    seqs = [
        each["seq"]
        for each in entries
        if each["kind"] in ("request", "answer", "delivery") and each.get("ue") == fault.get("ue")
    ]
    return [s for s in seqs if s < fault["seq"]][-1:] + [s for s in seqs if s > fault["seq"]][:3]
