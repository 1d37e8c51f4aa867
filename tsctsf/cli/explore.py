"""`tsctsf explore`."""

import asyncio
import shlex
import signal
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import click

from tsctsf.base.errors import UserError
from tsctsf.base.text import printable
from tsctsf.cli.signals import interrupt_at_sigterm
from tsctsf.config.settings import THROWAWAY, Settings, make_settings
from tsctsf.config.sources import read_settings_file
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.documents.text_file import write_text
from tsctsf.explore.cases import BASELINE, case_named, cases_of
from tsctsf.explore.command import ExploredCommand
from tsctsf.explore.exploration import CaseResult, Exploration, count_outcomes
from tsctsf.explore.reports import files, text
from tsctsf.explore.runs import Run
from tsctsf.explore.trial import Case
from tsctsf.explore.watcher import MOST_MESSAGES

_COLOURS = {"passed": "green", "bug": "red", "flaky": "yellow", "not-reached": "yellow"}
# A configuration file keeps these, which an AF may be set up for, though no other throwaway does.
_KEPT_FROM_FILE = ("host", "apiRoot", "tls", "oauth2", "clock")
_SHOWN_OUTPUT_LINES = 20


class ExploreOptions(NamedTuple):
    command: Sequence[str]
    every_message: bool
    only: str | None
    ignore: Sequence[str]
    config: Path | None
    port: int | None
    jobs: int
    timeout: float | None
    json: Path | None
    junit: Path | None
    html: Path | None


def explore_command(options: ExploreOptions) -> bool:
    """Returns whether it found no bug. Raises KeyboardInterrupt after telling what it knows."""
    if sys.platform == "win32":
        raise UserError("explore needs process groups; use WSL, or pytest --tsctsf-explore")
    if options.port and options.jobs > 1:
        raise UserError("only one simulator can have the --port; leave out --port or --jobs")
    command = ExploredCommand(options.command, _settings(options), options.timeout or 60)
    exploration = Exploration(options.ignore, lambda case: _replay_line(options, case))
    writers: list[tuple[Path | None, Callable[[Exploration], str]]] = [
        (options.json, files.as_json),
        (options.junit, files.as_junit),
        (options.html, files.as_html),
    ]
    # Before the run too: a bad path is found early, and no earlier report is taken for this one.
    for path, _ in writers:
        if path:
            write_text(path, "")
    search, started = _Search(options, command, exploration), time.monotonic()
    try:
        asyncio.run(search.run())
    except KeyboardInterrupt:
        left = len(search.cases) - count_outcomes(exploration.results).total()
        _print_result(exploration, f"interrupted, with {left} cases not run")
        raise
    finally:
        for path, render in writers:
            if path:
                write_text(path, render(exploration))
    _print_result(exploration, f"{time.monotonic() - started:.1f} s")
    counts = count_outcomes(exploration.results)
    if (
        not exploration.bugs
        and options.only != BASELINE
        and counts.total() == counts["not-reached"]
    ):
        raise UserError(
            "no fault struck, so nothing was tried. Faults strike only requests that succeed in the"
            " baseline, and the test must use the same UEs in every run"
        )
    return not exploration.bugs


class _Search:
    def __init__(
        self, options: ExploreOptions, command: ExploredCommand, exploration: Exploration
    ) -> None:
        self._options = options
        self._command = command
        self._exploration = exploration
        self.cases: list[Case] = []

    async def run(self) -> None:
        interrupt_at_sigterm()
        # The command has a session of its own, so a terminal that closes would leave it running.
        asyncio.get_running_loop().add_signal_handler(
            signal.SIGHUP, signal.raise_signal, signal.SIGINT
        )
        options = self._options
        baseline, result = await self._try(None, None)
        _require_usable(baseline, self._command)
        if options.only is None:
            self.cases = cases_of(baseline.messages, every_message=options.every_message)
        elif options.only != BASELINE:
            self.cases = [case_named(options.only, baseline.messages)]
        counts = f"{len(baseline.messages)} messages, {len(self.cases)} cases"
        if len(baseline.messages) == MOST_MESSAGES:
            counts += "; later messages get none"
        self._show(result, f" ({counts})")
        waiting = iter(self.cases)

        async def work() -> None:
            for case in waiting:
                self._show((await self._try(case, baseline))[1])

        order = {case.name: number for number, case in enumerate(self.cases, 1)}
        try:
            async with asyncio.TaskGroup() as jobs:
                for _ in range(options.jobs):
                    jobs.create_task(work())
        except* UserError as errors:
            raise errors.exceptions[0] from None
        finally:
            self._exploration.results.sort(key=lambda each: order.get(each.case, 0))

    async def _try(self, case: Case | None, baseline: Run | None) -> tuple[Run, CaseResult]:
        is_shown = self._options.only == (case.name if case else BASELINE)
        run = await self._command.run(case, baseline, is_shown=is_shown)
        is_suspect = self._exploration.is_suspect(run)
        second = await self._command.run(case, baseline) if is_suspect else None
        return run, self._exploration.conclude(run, second)

    def _show(self, result: CaseResult, remark: str = "") -> None:
        total = str(len(self.cases))
        done = str(len(self._exploration.results) - 1).rjust(len(total))
        outcome = click.style(f"{result.outcome:<11}", _COLOURS.get(result.outcome))
        if result.exit_status is None:
            remark += f" (stopped after {self._command.timeout:g} s)"
        click.echo(f"[{done}/{total}] {outcome} {printable(result.case)}{remark}")


def _require_usable(baseline: Run, command: ExploredCommand) -> None:
    status = baseline.ending.exit_status
    if status == 0 and baseline.requests:
        return
    for line in baseline.ending.output.splitlines()[-_SHOWN_OUTPUT_LINES:]:
        click.echo(f"  | {printable(line)}", err=True)
    where = (
        "The simulator's root is in TSCTSF_URL, and replaces {url} in the command; --port gives it"
        " a fixed port. For tests that use the tsctsf fixture, run pytest --tsctsf-explore"
    )
    if status == 0:
        raise UserError(f"the command passed, but sent no request to the simulator. {where}")
    how = (
        f"did not end within {command.timeout:g} s (--timeout)"
        if status is None
        else f"failed with the status {status}"
    )
    reason = f"the baseline failed: with no fault, the command {how}. Explore needs a passing test"
    if not baseline.requests:
        reason += f". It sent no request. {where}"
    elif command.settings.clock == "manual":
        reason += ". If it waits for simulated time to pass, set clock: real in a --config file"
    raise UserError(reason)


def _print_result(exploration: Exploration, how_it_ended: str) -> None:
    for bug in exploration.bugs.values():
        click.secho(f"\nBUG {bug.name}", bold=True, fg="red")
        click.echo("\n".join(text.bug_report(bug)))
    if remarks := list(text.remarks(exploration.results)):
        click.echo("\n" + "\n".join(remarks))
    summary = text.summary(exploration.results, len(exploration.bugs))
    click.secho(f"\n{summary} ({how_it_ended})", bold=True, fg="red" if exploration.bugs else None)


def _settings(options: ExploreOptions) -> Settings:
    file = read_settings_file(options.config)
    remarks = list(file.remarks)
    if file.data.get("core"):
        remarks.append("core is ignored, so that no case leaves a session in a real PCF")
    if file.data.get("port") and not options.port:
        remarks.append("port is ignored; give --port for a fixed one")
    for remark in remarks:
        click.echo(f"tsctsf: {printable(remark)}", err=True)
    kept = {key: file.data[key] for key in _KEPT_FROM_FILE if key in file.data}
    data = merge_patch(file.data, THROWAWAY) | kept | {"port": options.port or 0}
    return make_settings(data, file.blame)


def _replay_line(options: ExploreOptions, case: str) -> str:
    words = ["tsctsf", "explore", "--only", case]
    for flag, value in (
        ("--config", options.config),
        ("--port", options.port),
        ("--timeout", options.timeout and f"{options.timeout:g}"),
        *(("--ignore", rule) for rule in options.ignore),
    ):
        if value:
            words += [flag, str(value)]
    return shlex.join([*words, "--", *options.command])
