"""Shows how far a long replay is: as a bar on a terminal, and elsewhere in a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import click

from tsctsf.base.clock import SECOND
from tsctsf.traces.trace import Trace

_QUIET_SECONDS = 0.5
_SECONDS_PER_LINE = 5


@contextmanager
def show_progress(trace: Trace) -> Iterator[Callable[[int], None]]:
    on_terminal = sys.stderr.isatty()
    due = time.monotonic() + (_QUIET_SECONDS if on_terminal else _SECONDS_PER_LINE)
    move_bar: Callable[[int, str], None] | None = None

    def show(played: int) -> None:
        nonlocal due, move_bar
        if time.monotonic() < due:
            return
        if on_terminal:
            move_bar = move_bar or _start_bar(stack, len(trace))
            move_bar(played, how_far(trace, played))
        else:
            click.echo(f"trace: {how_far(trace, played)}", err=True)
            due = time.monotonic() + _SECONDS_PER_LINE

    with ExitStack() as stack:
        yield show


def how_far(trace: Trace, played: int) -> str:
    reached = trace.times[played - 1] / SECOND if played else 0
    return f"{played:,} of {len(trace):,} samples, {reached:,.1f} of {trace.seconds:,.1f} s"


def _start_bar(stack: ExitStack, total: int) -> Callable[[int, str], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
    task = bar.add_task("trace", total=total)
    return lambda played, text: bar.update(task, completed=played, description=text)
