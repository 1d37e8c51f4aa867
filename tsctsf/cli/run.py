"""`tsctsf run` and `tsctsf check`."""

import asyncio
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import click

from tsctsf.base.errors import UserError
from tsctsf.base.text import printable
from tsctsf.capture.file import create_empty
from tsctsf.cli.signals import interrupt_at_sigterm
from tsctsf.config.settings import make_settings
from tsctsf.config.sources import read_settings_file
from tsctsf.documents.text_file import write_text
from tsctsf.documents.yaml_file import YamlFile
from tsctsf.scenario.loading import files_in, is_configuration, read_scenario
from tsctsf.scenario.model import Result, Scenario
from tsctsf.scenario.reports import text
from tsctsf.scenario.reports.html import html_page
from tsctsf.scenario.reports.junit import junit_xml
from tsctsf.scenario.runner import Venue, run_scenario

_MARKS = {
    "passed": ("PASS", "green"),
    "failed": ("FAIL", "red"),
    "unchecked": ("NONE", "yellow"),
    "skipped": ("SKIP", "yellow"),
}


def run_files(paths: list[Path], venue: Venue, junit: Path | None, html: Path | None) -> bool:
    """Returns whether the run is green: something passed, and the rest was skipped."""
    scenarios = [each for each in _read_all(paths, configurations=False) if each]
    if not scenarios:
        raise UserError(f"{', '.join(map(str, paths))}: holds no scenario")
    writers: list[tuple[Path | None, Callable[[list[Result]], str]]]
    writers = [(junit, junit_xml), (html, html_page)]
    # Before the run too: a bad path is found early, and no earlier report is taken for this one.
    for path, _ in writers:
        if path:
            write_text(path, "")
    if venue.pcap:
        create_empty(venue.pcap)
    results = asyncio.run(_play_all(scenarios, venue))
    for path, render in writers:
        if path:
            write_text(path, render(results))
    verdicts = {result.verdict for result in results}
    green = verdicts - {"skipped"} == {"passed"}
    click.secho(f"\n{text.summary(results)}", bold=True, fg="green" if green else "red")
    return green


def check_files(paths: list[Path]) -> None:
    def say(path: Path, scenario: Scenario | None, remarks: list[str]) -> None:
        kind = f"scenario, {len(scenario.steps)} steps" if scenario else "configuration"
        if scenario and not any(step.checks for step in scenario.steps):
            kind += ", but it checks nothing"
        click.echo(printable(f"{path}: valid {kind}"))
        for remark in remarks:
            click.echo(printable(f"     {remark}"))

    _read_all(paths, configurations=True, on_read=say)


def say_waiting(url: str) -> None:
    click.secho(f"waiting for a live AF at {url}", dim=True, err=True)


def say_not_its_turn(name: str) -> None:
    click.secho(printable(f"{name}: waiting for another run on that simulator"), dim=True, err=True)


def _read_all(
    paths: Iterable[Path],
    *,
    configurations: bool,
    on_read: Callable[[Path, Scenario | None, list[str]], None] = lambda *read: None,
) -> list[Scenario | None]:
    """Reports the first fault of every file, not only of the first."""
    read: list[Scenario | None] = []
    errors = []
    for path, named in dict(files_in(paths)).items():
        try:
            file = YamlFile(path)
            if not is_configuration(file) or (named and not configurations):
                scenario = read_scenario(file)
                on_read(path, scenario, scenario.remarks)
                read.append(scenario)
            else:
                configuration = read_settings_file(path)
                make_settings(configuration.data, configuration.blame)
                on_read(path, None, configuration.remarks)
                read.append(None)
        except UserError as error:
            errors.append(error)
    for each in errors[:-1]:
        click.echo(f"tsctsf: {printable(str(each))}", err=True)
    if errors:
        raise errors[-1]
    return read


async def _play_all(scenarios: list[Scenario], venue: Venue) -> list[Result]:
    interrupt_at_sigterm()
    results = []
    for scenario in scenarios:
        results.append(result := await run_scenario(scenario, venue))
        mark, colour = _MARKS[result.verdict]
        click.echo(f"{click.style(mark, colour, bold=True)} {text.headline(result)}")
        for line in text.explanation(result):
            click.echo(f"     {line}")
        sys.stdout.flush()
    return results
