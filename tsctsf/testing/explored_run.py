"""Runs one pytest test once, with its function's fixtures, and judges it."""

import contextlib
import signal
import threading
from collections.abc import Iterator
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
    item: pytest.Item,
    case: Case | None,
    baseline: Run | None,
    *,
    is_shown: bool,
    timeout: float | None = None,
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
        with _time_limit(timeout) as alarms:
            reports = runtestprotocol(item, log=False, nextitem=cast(pytest.Item, item.parent))
        if not watched:
            return None, reports
        simulator, watcher = watched[0]
        failures = [each.longreprtext for each in reports if each.failed]
        status = 1 if failures else 0
        ending = Ending(None if alarms else status, "\n".join(failures))
        run = simulator._thread.submit(judge_run(watcher, ending, baseline)).result()
    watcher.app.journal.unread.take()
    return run, reports


@contextlib.contextmanager
def _time_limit(seconds: float | None) -> Iterator[list[int]]:
    """Yields the alarms that have rung. Meanwhile pytest-timeout's own alarm stands still."""
    alarms: list[int] = []
    can_ring = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    if seconds is None or not can_ring:
        yield alarms
        return

    def ring(number: int, frame: object) -> None:
        alarms.append(number)
        pytest.fail(f"explore stopped the test, which had not ended after {seconds:g} s")

    earlier_handler = signal.signal(signal.SIGALRM, ring)
    # It rings again, since the clean-up may hang too.
    earlier_timer = signal.setitimer(signal.ITIMER_REAL, seconds, seconds)
    try:
        yield alarms
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier_timer)
        signal.signal(signal.SIGALRM, earlier_handler)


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
