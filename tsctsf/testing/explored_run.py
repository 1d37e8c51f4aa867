"""Runs one pytest test once, with its function's fixtures, and judges it."""

import contextlib
from typing import TYPE_CHECKING, cast

import pytest
from _pytest.runner import runtestprotocol

from tsctsf.explore.runs import Ending, Run, judge_run
from tsctsf.explore.trial import Case
from tsctsf.explore.watcher import Watcher
from tsctsf.testing.plugin import EXPLORED, UNREAD_RUN

if TYPE_CHECKING:
    from tsctsf.testing.simulator import Simulator


def run_once(
    item: pytest.Item, case: Case | None, baseline: Run | None, *, is_shown: bool
) -> tuple[Run | None, list[pytest.TestReport]]:
    """The run is None if the test never got its simulator. No report is logged."""
    watched: list[tuple[Simulator, Watcher]] = []
    # The simulator outlives every other fixture, any of which may still delete a session.
    with contextlib.ExitStack() as on_exit:

        def take_over(simulator: "Simulator", stop: contextlib.ExitStack) -> None:
            on_exit.push(stop)
            app = simulator._thread.app
            watched.append((simulator, Watcher(app, case, simulator.callback_url)))

        item.stash[EXPLORED] = take_over
        item.stash[UNREAD_RUN] = not is_shown
        item._report_sections.clear()
        # With the parent as the next test, the fixtures of wider scopes stay.
        reports = runtestprotocol(item, log=False, nextitem=cast(pytest.Item, item.parent))
        if not watched:
            return None, reports
        simulator, watcher = watched[0]
        failures = [each.longreprtext for each in reports if each.failed]
        ending = Ending(1 if failures else 0, "\n".join(failures))
        run = simulator._thread.submit(judge_run(watcher, ending, baseline)).result()
    watcher.app.journal.unread.take()
    return run, reports


def brief_failure(item: pytest.Item, call: pytest.CallInfo[None]) -> pytest.TestReport | None:
    """In place of pytest's own report, whose traceback takes longer to write than a case to run."""
    if call.excinfo is None or call.excinfo.errisinstance(pytest.skip.Exception):
        return None
    frames = call.excinfo.traceback
    last = next((each for each in reversed(frames) if each.path == item.path), frames[-1])
    words = f"{item.path.name if last.path == item.path else last.path}:{last.lineno + 1}: "
    words += call.excinfo.exconly(tryshort=True)
    return pytest.TestReport(item.nodeid, item.location, {}, "failed", words, call.when)  # type: ignore[arg-type]


def tear_down_wider_scopes(item: pytest.Item, nextitem: pytest.Item | None) -> pytest.TestReport:
    """What `run_once` has kept, and the next test does not need."""
    call = pytest.CallInfo.from_call(
        lambda: item.session._setupstate.teardown_exact(nextitem),
        "teardown",
        reraise=(pytest.exit.Exception, KeyboardInterrupt),
    )
    return pytest.TestReport.from_item_and_call(item, call)
