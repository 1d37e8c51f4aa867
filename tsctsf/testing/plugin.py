"""The pytest plugin. It loads nothing of the simulator until a test asks for the fixture."""

import contextlib
from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

from tsctsf.testing import start_observers

if TYPE_CHECKING:
    from tsctsf.journal.unread import Unread
    from tsctsf.testing.simulator import Simulator

_RUNNING = pytest.StashKey["Simulator"]()
# Set on a test that is being explored. It is given the simulator, and the means to stop it.
EXPLORED = pytest.StashKey[Callable[["Simulator", contextlib.ExitStack], None]]()
# Set on a run whose failure nobody will read.
UNREAD_RUN = pytest.StashKey[bool]()
_SHOWN_REMARKS = 30
_SHOWN_TESTS = 5
_PROPERTY = "tsctsf"
_EXPLORE = "--tsctsf-explore"
REPORT = "--tsctsf-report"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("tsctsf_config", "A configuration file for the tsctsf fixture")
    group = parser.getgroup("tsctsf")
    group.addoption(
        _EXPLORE,
        nargs="?",
        const="",
        metavar="=CASE",
        help="Replay each passing test that uses the tsctsf fixture under each fault, or one case",
    )
    group.addoption(
        REPORT,
        metavar="DIR",
        help="Write an HTML report of each test that uses the tsctsf fixture into this folder",
    )
    group.addoption(
        "--tsctsf-all",
        action="store_true",
        help="Explore every message, not the first of each kind",
    )
    group.addoption(
        "--tsctsf-ignore",
        action="append",
        default=[],
        metavar="RULE",
        help="Let this rule of conduct fail no exploration",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config, args: list[str]) -> None:
    """A case is given only after "=". Otherwise a path after the flag would be taken for one."""
    if _EXPLORE in args:
        args[args.index(_EXPLORE)] = f"{_EXPLORE}="
        early = early_config.known_args_namespace
        if early.tsctsf_explore:
            early.file_or_dir.append(early.tsctsf_explore)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "tsctsf(**settings): settings for the tsctsf fixture")
    summary = _UnreadSummary()
    config.pluginmanager.register(summary)
    start_observers.append(summary.watch)
    config.add_cleanup(lambda: start_observers.remove(summary.watch))
    if config.getoption(REPORT) is not None:
        from tsctsf.testing.report_plugin import ReportWriter

        config.pluginmanager.register(ReportWriter(config), REPORT)
    if config.getoption(_EXPLORE) is not None:
        from tsctsf.testing.explore_plugin import Explorer

        config.pluginmanager.register(Explorer(config))


class _UnreadSummary:
    """Lists, after the run, the findings and conduct that no test asked for, and other remarks."""

    def __init__(self) -> None:
        self._watched: list[Unread] = []
        self._tests_by_remark: dict[str, list[str]] = {}

    def watch(self, unread: "Unread") -> None:
        self._watched.append(unread)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """As properties, which pytest-xdist passes on and `--junitxml` writes."""
        report = yield
        if report.when == "teardown" and self._watched:
            from tsctsf.base.text import printable
            from tsctsf.journal.entries import redact

            remarks = [remark for each in self._watched for remark in each.take()]
            self._watched = [each for each in self._watched if not each.closed]
            for kind, text in remarks:
                report.user_properties.append((_PROPERTY, f"{kind}: {printable(redact(text))}"))
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        for name, remark in report.user_properties:
            if name == _PROPERTY:
                self._tests_by_remark.setdefault(str(remark), []).append(report.nodeid)

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        if not self._tests_by_remark:
            return
        terminalreporter.section("tsctsf: what no test looked at", yellow=True)
        remarks = list(self._tests_by_remark.items())
        for remark, tests in remarks[:_SHOWN_REMARKS]:
            terminalreporter.line(remark)
            for test in tests[:_SHOWN_TESTS]:
                terminalreporter.line(f"    in {test}")
            if len(tests) > _SHOWN_TESTS:
                terminalreporter.line(f"    and in {len(tests) - _SHOWN_TESTS} more")
        if len(remarks) > _SHOWN_REMARKS:
            terminalreporter.line(f"and {len(remarks) - _SHOWN_REMARKS} more; --junitxml has all")


@pytest.fixture
def tsctsf(request: pytest.FixtureRequest) -> Iterator["Simulator"]:
    """A 5G TSCTSF simulator for this test alone: on a free port, with a manual clock."""
    from tsctsf.documents.merge_patch import merge_patch
    from tsctsf.testing.simulator import Simulator

    settings: dict[str, Any] = {}
    for marker in reversed(list(request.node.iter_markers("tsctsf"))):
        if marker.args:
            raise TypeError("the tsctsf marker takes its settings as keyword arguments")
        settings = merge_patch(settings, marker.kwargs)
    config = request.config
    folder = config.inipath.parent if config.inipath else config.rootpath
    name = config.getini("tsctsf_config")
    with contextlib.ExitStack() as on_exit:
        simulator = on_exit.enter_context(Simulator(folder / name if name else None, **settings))
        if take_over := request.node.stash.get(EXPLORED, None):
            take_over(simulator, on_exit.pop_all())
        request.node.stash[_RUNNING] = simulator
        yield simulator
        del request.node.stash[_RUNNING]
        if writer := config.pluginmanager.get_plugin(REPORT):
            writer.take_evidence(request.node, simulator)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and _RUNNING in item.stash and not item.stash.get(UNREAD_RUN, False):
        from tsctsf.testing.failure_journal import journal_lines

        try:
            thread = item.stash[_RUNNING]._thread
            thread.require_reachable()
            entries = thread.submit(thread.control.items("/journal", elapsed="true")).result()
        except Exception as error:
            # Raised here, it would end the whole run. The test's patches may still be in force.
            report.sections.append(("tsctsf journal", f"(cannot be read: {error})"))
            return report
        lines = journal_lines(entries, call.excinfo.exconly() if call.excinfo else "")
        report.sections.append(("tsctsf journal", "\n".join(lines) or "(no request arrived)"))
    return report
