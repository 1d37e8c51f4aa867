"""`pytest --tsctsf-explore`.

A test's ordinary run is its baseline, and the only one that pytest is told of. A bug fails that
test. Outcomes and bugs travel on its report, so that pytest-xdist brings them to the summary.
"""

import os
import shlex
import sys

import msgspec
import pytest

from tsctsf.base.errors import UserError
from tsctsf.conduct.rules.catalogue import require_rule_ids
from tsctsf.explore.cases import BASELINE, case_named, cases_of
from tsctsf.explore.exploration import Bug, CaseResult, Exploration, count_outcomes
from tsctsf.explore.reports import text
from tsctsf.explore.reports.files import as_html
from tsctsf.explore.runs import Run
from tsctsf.explore.trial import Case
from tsctsf.testing.explored_run import brief_failure, run_once, tear_down_wider_scopes
from tsctsf.testing.plugin import REPORT, UNREAD_RUN

_ATTRIBUTE = "tsctsf_explored"
_NOTHING_TRIED = 2
_LEAST_TIMEOUT_SECONDS = 60


class Explored(msgspec.Struct):
    """What one test's exploration has found."""

    results: list[CaseResult]
    bugs: list[Bug]
    # Why it has no cases.
    obstacle: str | None


class Explorer:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._only: str = config.getoption("--tsctsf-explore")
        self._ignored: list[str] = config.getoption("--tsctsf-ignore")
        try:
            require_rule_ids(self._ignored, "--tsctsf-ignore")
        except UserError as error:
            raise pytest.UsageError(str(error)) from None
        self._results: list[CaseResult] = []
        self._bugs: dict[str, Bug] = {}
        self._obstacles: list[str] = []
        self._tests = 0

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> bool | None:
        if "tsctsf" not in getattr(item, "fixturenames", ()):
            return None
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        baseline, reports = run_once(item, None, None, is_shown=True)
        if baseline and all(each.passed for each in reports):
            exploration = Exploration(self._ignored, lambda case: self._replay_line(item, case))
            call = reports[1]
            obstacle = None
            try:
                obstacle = self._explore(item, baseline, exploration, call)
            except KeyboardInterrupt:
                self._take(item.nodeid, _explored(exploration, "Ctrl-C ended its exploration"))
                raise
            _attach(_explored(exploration, obstacle), call)
            writer = self._config.pluginmanager.get_plugin(REPORT)
            if writer and exploration.results:
                writer.write(item, as_html(exploration), ".explore")
        teardown = tear_down_wider_scopes(item, nextitem)
        if teardown.failed and reports[-1].passed:
            reports[-1] = teardown
        for report in reports:
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> pytest.TestReport | None:
        return brief_failure(item, call) if item.stash.get(UNREAD_RUN, False) else None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if data := getattr(report, _ATTRIBUTE, None):
            self._take(report.nodeid, msgspec.json.decode(data, type=Explored))

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        is_worker = hasattr(self._config, "workerinput")
        if session.exitstatus == pytest.ExitCode.OK and not is_worker and self._tried_nothing():
            session.exitstatus = _NOTHING_TRIED

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        if self._config.getoption("collectonly"):
            return
        out = terminalreporter
        out.section("tsctsf: explore")
        for bug in self._bugs.values():
            out.line(f"BUG {bug.name}", red=True, bold=True)
            for line in (*text.bug_report(bug), ""):
                out.line(line)
        for line in (*text.remarks(self._results), *self._obstacles):
            out.line(line)
        tests = f"{self._tests} test{'' if self._tests == 1 else 's'} explored"
        out.line(f"{text.summary(self._results, len(self._bugs))} ({tests})", bold=True)
        if self._tried_nothing():
            out.line(
                "No fault struck, so nothing was tried. Explore needs a passing test that uses the"
                " tsctsf fixture and sends requests to it.",
                red=True,
            )

    def _explore(
        self, item: pytest.Item, baseline: Run, exploration: Exploration, call: pytest.TestReport
    ) -> str | None:
        """Returns why the test has no cases, if it has none."""
        if not baseline.requests:
            return "it sends no request to the simulator"
        second = self._run(item, None, None) if exploration.is_suspect(baseline) else None
        exploration.conclude(baseline, second)
        if self._only == BASELINE:
            return None
        try:
            cases = self._cases(baseline)
        except UserError as error:
            return str(error)
        for number, case in enumerate(cases, 1):
            self._show_progress(f" case {number} of {len(cases)}")
            run = self._run(item, case, baseline, call if self._only else None)
            if run is None:
                return "its fixtures failed in a later run, so they cannot be set up twice"
            second = self._run(item, case, baseline) if exploration.is_suspect(run) else None
            exploration.conclude(run, second)
        self._show_progress("")
        return None if cases else "none of its requests succeeds"

    def _cases(self, baseline: Run) -> list[Case]:
        if self._only:
            return [case_named(self._only, baseline.messages)]
        return cases_of(baseline.messages, every_message=self._config.getoption("--tsctsf-all"))

    def _run(
        self,
        item: pytest.Item,
        case: Case | None,
        baseline: Run | None,
        shown_in: pytest.TestReport | None = None,
    ) -> Run | None:
        timeout = max(_LEAST_TIMEOUT_SECONDS, round(5 * baseline.seconds)) if baseline else None
        run, reports = run_once(item, case, baseline, is_shown=bool(shown_in), timeout=timeout)
        if shown_in:
            failed = [each for each in reports if each.failed]
            sections = [("its failure", each.longreprtext) for each in failed]
            sections += dict(pair for each in reports for pair in each.sections).items()
            shown_in.sections = [(f"{self._only}: {title}", body) for title, body in sections]
        return run

    def _show_progress(self, words: str) -> None:
        """After the dots, where the next dot overwrites it."""
        if sys.stdout.isatty() and not hasattr(self._config, "workerinput"):
            sys.stdout.write(f"\x1b[K{words}" + "\b" * len(words))
            sys.stdout.flush()

    def _replay_line(self, item: pytest.Item, case: str) -> str:
        ignored = [f"--tsctsf-ignore={rule}" for rule in self._ignored]
        file = os.path.relpath(item.path, self._config.invocation_params.dir)
        test = f"{file}::{item.nodeid.partition('::')[2]}"
        return shlex.join(["pytest", f"--tsctsf-explore={case}", *ignored, test])

    def _take(self, test: str, explored: Explored) -> None:
        self._tests += bool(explored.results)
        self._results += explored.results
        if explored.obstacle:
            self._obstacles.append(f"Not explored: {test}: {explored.obstacle}")
        for bug in explored.bugs:
            first = self._bugs.setdefault(bug.cause, bug)
            if first is not bug:
                first.cases += [f"{case} of {test.rpartition('::')[2]}" for case in bug.cases]

    def _tried_nothing(self) -> bool:
        counts = count_outcomes(self._results)
        is_asked_for = self._only == BASELINE or self._config.getoption("collectonly")
        return counts.total() == counts["not-reached"] and not is_asked_for


def _explored(exploration: Exploration, obstacle: str | None) -> Explored:
    return Explored(exploration.results, list(exploration.bugs.values()), obstacle)


def _attach(explored: Explored, call: pytest.TestReport) -> None:
    setattr(call, _ATTRIBUTE, msgspec.json.encode(explored).decode())
    if explored.bugs:
        call.outcome = "failed"
        lines = [f"{bug.name}: {bug.did}\n    {bug.replay}" for bug in explored.bugs]
        call.longrepr = "\n".join([*lines, "The section 'tsctsf: explore' tells each bug in full."])
