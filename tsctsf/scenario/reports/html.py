"""Results as one report, with a sequence diagram for each scenario."""

import itertools
from collections.abc import Iterator

from tsctsf.client.control import Json
from tsctsf.report.ladder import entry_row, gap_row, ladder
from tsctsf.report.markup import card, lines, section, text
from tsctsf.report.page import page
from tsctsf.report.sections import conduct_section, output_section, remarks_section
from tsctsf.report.traffic import traffic_sections
from tsctsf.scenario.model import Result
from tsctsf.scenario.reports.text import VERDICT_WORDS, remarks, summary, why_not_passed

_ENTRIES_PER_STEP = 300
# Beyond so many entries in one scenario, each step shows fewer, and none fewer than the last.
_ENTRIES_IN_ALL, _LEAST_ENTRIES_PER_STEP = 5000, 3


def html_page(results: list[Result]) -> str:
    sections = [_scenario(result, alone=len(results) == 1) for result in results]
    return page("Scenarios", summary(results), sections)


def _scenario(result: Result, *, alone: bool) -> str:
    scenario, verdict = result.scenario, result.verdict
    entries = [entry for _, entries in result.played for entry in entries]
    description = " ".join(scenario.description.split())
    return card(
        scenario.name,
        f"<p>{text(description)}</p>" if description else "",
        lines(why_not_passed(result), verdict),
        conduct_section(result.conduct) if result.played else "",
        remarks_section(each for each in remarks(result) if not each.startswith("conduct: ")),
        traffic_sections(result.traffic, entries, result.session_names),
        section("Messages", ladder(_rows(result, len(entries))) if result.played else ""),
        output_section(result.outputs),
        badge=(verdict, VERDICT_WORDS[verdict]),
        remark=str(scenario.path),
        is_open=alone or verdict == "failed" or bool(result.warnings),
    )


def _rows(result: Result, count: int) -> Iterator[str]:
    most = _ENTRIES_PER_STEP
    if count > _ENTRIES_IN_ALL:
        most = min(most, max(_ENTRIES_IN_ALL // len(result.played), _LEAST_ENTRIES_PER_STEP))
    for number, (step, entries) in enumerate(result.played, 1):
        failed = " failed" if result.failure is not None and number == len(result.played) else ""
        yield f'<li class="step{failed}"><time>line {step.line}</time>'
        yield f"<code>{text(step.source.removeprefix('- '))}</code></li>\n"
        for entry in _in_fixed_order(entries, result.session_names)[:most]:
            yield entry_row(entry, result.session_names)
        if len(entries) > most:
            yield gap_row(len(entries) - most)


def _in_fixed_order(entries: list[Json], names: dict[str, str]) -> list[Json]:
    """Deliveries to different sessions are concurrent, and finish in any order."""
    rank = {session_id: index for index, session_id in enumerate(names)}
    ordered: list[Json] = []
    for deliveries, run in itertools.groupby(entries, lambda each: each["kind"] == "delivery"):
        ordered += sorted(run, key=lambda each: deliveries and rank.get(each["session"], 0))
    return ordered
