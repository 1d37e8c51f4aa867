"""Bugs and outcomes in words."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

from tsctsf.base.text import printable
from tsctsf.client.control import Json
from tsctsf.conduct.items import describe_item
from tsctsf.explore.cases import BASELINE
from tsctsf.explore.exploration import Bug, CaseOutcome, CaseResult, count_outcomes

_WIDTH = 100
_INDENT = " " * 11
_SHOWN_OUTPUT_LINES = 8
_SHOWN = 10
_ROOT = re.compile(r"(?:https?://[^/\s]+)?/[\w-]+/v[\d.]+(?=/)")
_ID = re.compile(r"([0-9a-f]{8})(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def bug_report(bug: Bug) -> list[str]:
    """The lines below the bug's name."""
    shown = [each for each in bug.entries if each["seq"] in bug.evidence]
    others = bug.cases[1:]
    if len(others) > _SHOWN:
        others[_SHOWN:] = [f"and {len(others) - _SHOWN} more"]
    return [
        *_paragraph("Struck", bug.struck),
        *_paragraph("Result", bug.did),
        *_paragraph("Fix", bug.should),
        *_lines("Messages", map(_message, shown)),
        *_lines("Output", bug.output.strip().splitlines()[-_SHOWN_OUTPUT_LINES:]),
        *_lines("Also in", others),
        *_lines("Replay", [bug.replay]),
    ]


def remarks(results: Sequence[CaseResult]) -> Iterator[str]:
    """What is no bug, but should be known."""
    warnings: dict[str, str] = {}
    for result in results:
        for item in result.conduct:
            # A failed test's sessions are left in nearly every such case, and mean nothing.
            is_left_by_failure = item["id"] == "leaked-session" and result.exit_status != 0
            if item["level"] == "warning" and not is_left_by_failure:
                warnings.setdefault(item["id"], f"{describe_item(item)} In {result.case}")
    for warning in warnings.values():
        yield from _paragraph("Warning", warning)
    for title, cases in (
        ("Flaky", [f"{r.case} ({', '.join(r.causes)})" for r in results if r.outcome == "flaky"]),
        ("Hung", [r.case for r in results if r.exit_status is None]),
        ("Unreached", [r.case for r in results if r.outcome == "not-reached"]),
    ):
        more = [f"and {len(cases) - _SHOWN} more"] if len(cases) > _SHOWN else []
        yield from _lines(title, cases[:_SHOWN] + more)


def summary(results: Sequence[CaseResult], bugs: int) -> str:
    counts = count_outcomes(results)
    outcomes = ", ".join(f"{counts[each]} {each}" for each in get_args(CaseOutcome))
    line = f"{_counted(bugs, 'bug')} in {_counted(counts.total(), 'case')}: {outcomes}"
    if any(each.case == BASELINE and each.outcome == "bug" for each in results):
        line += "; the baseline has a bug too" if counts["bug"] else "; it is in the baseline"
    return line


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def _message(entry: Json) -> str:
    if entry["kind"] == "fault":
        who, words = "fault", "it strikes here" if "case" in entry["details"] else entry["summary"]
    else:
        who = {"AF": "AF -> core", "TSCTSF": "AF <- core"}.get(entry.get("from", ""), "")
        words = _ID.sub(r"\1", _ROOT.sub("", entry["summary"]))
    return f"{entry['elapsed']:6.3f} s  {who:<10}  {words}"


def _paragraph(title: str, text: str) -> Iterator[str]:
    width = _WIDTH - len(_INDENT)
    return _lines(title, textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False))


def _lines(title: str, lines: Iterable[str]) -> Iterator[str]:
    for number, line in enumerate(lines):
        yield (f"{title}:".ljust(len(_INDENT)) if number == 0 else _INDENT) + printable(line)
