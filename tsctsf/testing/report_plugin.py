"""`pytest --tsctsf-report DIR`: a report for each test that uses the fixture."""

import hashlib
import re
from collections.abc import Generator
from pathlib import Path

import pytest

from tsctsf.base.errors import UserError
from tsctsf.documents.text_file import in_home, write_text
from tsctsf.report.evidence import Evidence
from tsctsf.report.sections import page_of_test
from tsctsf.testing.plugin import REPORT, UNREAD_RUN
from tsctsf.testing.simulator import Simulator

_EVIDENCE = pytest.StashKey[Evidence]()
_PHASES = pytest.StashKey[list[pytest.TestReport]]()
# On a test's last report, which pytest-xdist passes on: "", or why its file is missing.
_OUTCOME = "tsctsf_report_failure"
_LONGEST_NAME = 120


class ReportWriter:
    def __init__(self, config: pytest.Config) -> None:
        self._folder = config.invocation_params.dir / in_home(Path(config.getoption(REPORT)))
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise pytest.UsageError(f"{REPORT} {self._folder}: {error.strerror}") from None
        self._outcomes: list[str] = []

    def take_evidence(self, item: pytest.Item, simulator: Simulator) -> None:
        """Just before the simulator stops."""
        if not item.stash.get(UNREAD_RUN, False):
            thread = simulator._thread
            thread.require_running()
            item.stash[_EVIDENCE] = thread.submit(thread.app.witness.evidence()).result()

    def write(self, item: pytest.Item, content: str, suffix: str = "") -> str:
        """Returns why it could not, or nothing. A full disk fails no test."""
        try:
            write_text(self._folder / f"{_file_name(item.nodeid)}{suffix}.html", content)
        except UserError as error:
            return str(error)
        return ""

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        phases = item.stash.setdefault(_PHASES, [])
        phases.append(report)
        if report.when == "teardown":
            del item.stash[_PHASES]
            if evidence := item.stash.get(_EVIDENCE, None):
                del item.stash[_EVIDENCE]
                setattr(report, _OUTCOME, self.write(item, _page(item, phases, evidence)))
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if hasattr(report, _OUTCOME):
            self._outcomes.append(getattr(report, _OUTCOME))

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        written = self._outcomes.count("")
        terminalreporter.line(
            f"tsctsf: {written} report{'' if written == 1 else 's'} in {self._folder}, one for each"
            " test that used the tsctsf fixture"
        )
        if failures := list(filter(None, self._outcomes)):
            terminalreporter.line(
                f"tsctsf: {len(failures)} more are missing: {failures[0]}", red=True
            )


def _page(item: pytest.Item, phases: list[pytest.TestReport], evidence: Evidence) -> str:
    failure = "\n".join(each.longreprtext for each in phases if each.failed)
    verdict = "failed" if failure else "skipped" if any(p.skipped for p in phases) else "passed"
    outputs = [each for each in phases[-1].sections if each[0].startswith("Captured")]
    return page_of_test(item.nodeid, verdict, failure, evidence, outputs)


def _file_name(test_id: str) -> str:
    """One that differs for each test, also where the file system ignores case."""
    path, _, rest = test_id.partition("::")
    plain = f"{path.removesuffix('.py').replace('/', '.')}.{rest.replace('::', '.')}"
    name = re.sub(r"[^a-z0-9_.]+", "-", plain.lower()).strip(".-")[-_LONGEST_NAME:]
    if name == plain:
        return name
    return f"{name}-{hashlib.sha256(test_id.encode(errors='replace')).hexdigest()[:8]}"
