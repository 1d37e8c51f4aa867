"""The messages as a sequence diagram, in the markup of the console's."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from html import escape

from tsctsf.notify.reports import describe_report, reports_delivered
from tsctsf.report.evidence import Json
from tsctsf.report.markup import text

_PARTIES = ("AF", "TSCTSF", "PCF")
_LONGEST_BODY = 4000
_LONGEST_LABEL = 500


def ladder(rows: Iterable[str]) -> str:
    parties = "".join(f"<span>{party}</span>" for party in _PARTIES)
    return f'<div class="parties">{parties}</div><ol class="ladder">{"".join(rows)}</ol>'


def journal_rows(entries: list[Json], marked: Collection[int] = ()) -> Iterator[str]:
    """With several UEs, each row names its own."""
    names_ue = len({each["ue"] for each in entries if "ue" in each}) > 1
    for before, entry in zip([None, *entries], entries, strict=False):
        if before and (gap := entry["seq"] - before["seq"] - 1):
            yield gap_row(gap)
        yield entry_row(entry, {}, is_marked=entry["seq"] in marked, names_ue=names_ue)


def gap_row(count: int) -> str:
    return f'<li class="note"><time></time><p>{count:,} more entries are left out</p></li>\n'


def entry_row(
    entry: Json, names: Mapping[str, str], *, is_marked: bool = False, names_ue: bool = False
) -> str:
    """`names` are those that a scenario has for its sessions, by their ids."""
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
    if names_ue and entry.get("ue", "") not in words:
        words = f"{entry['ue']}: {words}"
    classes = f"{entry['kind']} failed" if entry.get("failed") else entry["kind"]
    if is_marked:
        classes += " marked"
    elapsed = f"<small>+{entry['elapsed']:.3f} s</small>" if "elapsed" in entry else ""
    time = f"<time>{text(entry['time'][11:-1])}{elapsed}</time>"
    if "from" not in entry:
        return f'<li class="note {text(classes)}">{time}<p>{text(words)}</p></li>\n'
    route = text(f"{entry['from']}-{entry['to']}".lower())
    body = json.dumps(entry["body"], indent=2, ensure_ascii=False) if "body" in entry else "No body"
    return (
        f'<li class="arrow {route} {text(classes)}">{time}<details>'
        f"<summary>{text(_cut(words, _LONGEST_LABEL))}</summary>"
        f"<pre>{escape(_cut(body, _LONGEST_BODY))}</pre></details></li>\n"
    )


def _cut(content: str, longest: int) -> str:
    rest = len(content) - longest
    return (
        f"{content[:longest]} ... ({rest:,} more characters are left out)" if rest > 0 else content
    )
