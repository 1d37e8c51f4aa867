"""Results as one self-contained page, with a sequence diagram for each scenario."""

import base64
import hashlib
import itertools
import json
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files

from tsctsf.base.text import printable
from tsctsf.client.control import Json
from tsctsf.notify.reports import describe_report, reports_delivered
from tsctsf.scenario.model import Result
from tsctsf.scenario.reports.text import VERDICT_WORDS, explanation, summary

_ENTRIES_PER_STEP = 300
_PARTIES = ("AF", "TSCTSF", "PCF")
_STYLE_SHEETS = ("console/theme.css", "console/ladder.css", "scenario/reports/report.css")


def html_page(results: list[Result]) -> str:
    sections = [_scenario(result, alone=len(results) == 1) for result in results]
    return page("Scenarios", summary(results), sections)


def ladder(rows: Iterable[str]) -> str:
    parties = "".join(f"<span>{party}</span>" for party in _PARTIES)
    return f'<div class="parties">{parties}</div><ol class="ladder">{"".join(rows)}</ol>'


def page(heading: str, verdict: str, sections: list[str]) -> str:
    style = "".join(files("tsctsf").joinpath(name).read_text("utf-8") for name in _STYLE_SHEETS)
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'"
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>tsctsf: {verdict}</title><style>{style}</style></head><body><main>"
        f"<h1>{heading}</h1><p>{verdict}</p>\n" + "\n".join(sections) + "</main></body></html>\n"
    )


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _scenario(result: Result, *, alone: bool) -> str:
    scenario, verdict = result.scenario, result.verdict
    opened = " open" if alone or verdict == "failed" or bool(result.warnings) else ""
    lines = "\n".join(map(escape, explanation(result)))
    return (
        f'<details class="scenario"{opened}><summary>'
        f'<span class="badge {verdict}">{VERDICT_WORDS[verdict]}</span>'
        f"<strong>{_text(scenario.name)}</strong><code>{_text(scenario.path)}</code></summary>"
        + (
            f"<p>{_text(' '.join(scenario.description.split()))}</p>"
            if scenario.description
            else ""
        )
        + (f'<pre class="explanation {verdict}">{lines}</pre>' if lines else "")
        + ladder(_rows(result))
        + "</details>"
    )


def _rows(result: Result) -> Iterator[str]:
    for number, (step, entries) in enumerate(result.played, 1):
        failed = " failed" if result.failure is not None and number == len(result.played) else ""
        yield f'<li class="step{failed}"><time>line {step.line}</time>'
        yield f"<code>{_text(step.source.removeprefix('- '))}</code></li>\n"
        for entry in _in_fixed_order(entries, result.session_names)[:_ENTRIES_PER_STEP]:
            yield entry_row(entry, result.session_names)
        if len(entries) > _ENTRIES_PER_STEP:
            left_out = f"{len(entries) - _ENTRIES_PER_STEP} more entries are left out"
            yield f'<li class="note"><time></time><p>{left_out}</p></li>\n'


def _in_fixed_order(entries: list[Json], names: dict[str, str]) -> list[Json]:
    """Deliveries to different sessions are concurrent, and finish in any order."""
    rank = {session_id: index for index, session_id in enumerate(names)}
    ordered: list[Json] = []
    for deliveries, run in itertools.groupby(entries, lambda each: each["kind"] == "delivery"):
        ordered += sorted(run, key=lambda each: deliveries and rank.get(each["session"], 0))
    return ordered


def entry_row(entry: Json, names: dict[str, str], *, is_marked: bool = False) -> str:
    words, session_id = entry["summary"], entry.get("session", "")
    if entry["kind"] == "delivery" and not entry.get("failed"):
        words = ", ".join(map(describe_report, reports_delivered(entry))) or words
    elif entry["kind"] == "answer" and not entry.get("failed"):
        # Without the Location, which differs from run to run.
        details = entry["details"]
        words = f"{details['operation']}: {details['status']} {details.get('phrase', '')}"
    if session_id in names:
        words = words.replace(session_id, f"{{{names[session_id]}}}")
        words = f"{names[session_id]}: {words}" if len(names) > 1 else words
    classes = f"{entry['kind']} failed" if entry.get("failed") else entry["kind"]
    if is_marked:
        classes += " marked"
    time = f"<time>{_text(entry['time'][11:-1])}</time>"
    if "from" not in entry:
        return f'<li class="note {_text(classes)}">{time}<p>{_text(words)}</p></li>\n'
    route = _text(f"{entry['from']}-{entry['to']}".lower())
    body = json.dumps(entry["body"], indent=2, ensure_ascii=False) if "body" in entry else "No body"
    return (
        f'<li class="arrow {route} {_text(classes)}">{time}<details>'
        f"<summary>{_text(words)}</summary><pre>{escape(body)}</pre></details></li>\n"
    )
