"""The sections that every report has, in their order."""

from collections.abc import Iterable, Sequence

from tsctsf.conduct.items import describe_item
from tsctsf.report.evidence import Evidence, Json
from tsctsf.report.ladder import journal_rows, ladder
from tsctsf.report.markup import card, lines, note, section, text
from tsctsf.report.page import page
from tsctsf.report.traffic import traffic_sections

# A command's title, and what it printed.
Output = tuple[str, str]

_SHOWN_OUTPUT = 20_000
_SHOWN_COMMANDS = 50


def simulator_page(evidence: Evidence) -> str:
    """With no test, the verdict is on the AFs' conduct."""
    errors = sum(each["level"] == "error" for each in evidence.conduct)
    counts = {"errors of conduct": errors, "warnings": len(evidence.conduct) - errors}
    counts["remarks"] = len(evidence.remarks)
    verdict = ", ".join(f"{what}: {count}" for what, count in counts.items())
    badge = ("failed", "errors") if errors else ("passed", "no errors")
    if not evidence.entries:
        badge = ("unchecked", "nothing happened")
    return page("Report", verdict, [card("The simulator", *_sections(evidence, ()), badge=badge)])


def page_of_test(
    name: str, verdict: str, failure: str, evidence: Evidence, outputs: Sequence[Output]
) -> str:
    explanation = lines(_end_of(failure).splitlines(), "failed")
    sections = _sections(evidence, outputs)
    return page("Test", verdict, [card(name, explanation, *sections, badge=(verdict, verdict))])


def conduct_section(items: Iterable[Json]) -> str:
    rows = "".join(
        f'<li><span class="badge {"failed" if each["level"] == "error" else "unchecked"}">'
        f"{text(each['level'])}</span> {text(describe_item(each))}</li>"
        for each in items
    )
    return section("Conduct", f"<ul>{rows}</ul>" if rows else note("No rule was broken."))


def remarks_section(remarks: Iterable[str]) -> str:
    return section("Remarks", lines(remarks) or note("None."))


def output_section(outputs: Sequence[Output]) -> str:
    parts = [
        f"<h3>{text(title)}</h3>{lines(_end_of(output).splitlines()) or note('No output.')}"
        for title, output in outputs[-_SHOWN_COMMANDS:]
    ]
    if earlier := len(outputs) - len(parts):
        parts.insert(0, note(f"The output of {earlier:,} earlier commands is left out."))
    return section("Output", *parts)


def _sections(evidence: Evidence, outputs: Sequence[Output]) -> list[str]:
    cited = {seq for each in evidence.conduct for seq in each["evidence"]}
    diagram = ladder(journal_rows(evidence.entries, cited)) if evidence.entries else note("None.")
    return [
        conduct_section(evidence.conduct),
        remarks_section([*evidence.remarks, *evidence.omissions]),
        traffic_sections(evidence.traffic, evidence.changes, {}),
        section("Messages", diagram),
        output_section(outputs),
    ]


def _end_of(output: str) -> str:
    if (earlier := len(output) - _SHOWN_OUTPUT) > 0:
        return f"({earlier:,} earlier characters are left out)\n{output[earlier:]}"
    return output
