"""The journal below a failed test: short enough to read, also when the test has many UEs."""

import re

from tsctsf.client.control import Json
from tsctsf.client.feed import describe_entry

_SHOWN_ENTRIES = 200
# With more UEs than this, only so many are shown, and with fewer entries.
_SHOWN_UES = 3
_SHOWN_ENTRIES_OF_CHOSEN_UES = 50


def journal_lines(entries: list[Json], failure: str) -> list[str]:
    """`failure` is the exception's message, which may name a UE or a session."""
    ues = list(dict.fromkeys(each["ue"] for each in entries if "ue" in each))
    notes, most = [], _SHOWN_ENTRIES
    if len(ues) > _SHOWN_UES:
        chosen, why = _ues_that_matter(entries, ues, failure)
        entries = [each for each in entries if each.get("ue", chosen[0]) in chosen]
        notes.append(
            f"(of {len(ues)} UEs, only {', '.join(chosen)}: {why}; --tsctsf-report DIR shows all)"
        )
        ues, most = chosen, _SHOWN_ENTRIES_OF_CHOSEN_UES
    if len(entries) > most:
        notes.append(f"({len(entries) - most} earlier entries are left out)")
    width = max(map(len, ues), default=0)
    return notes + [describe_entry(each, ue_width=width) for each in entries[-most:]]


def _ues_that_matter(entries: list[Json], ues: list[str], failure: str) -> tuple[list[str], str]:
    words = set(re.findall(r"[\w.:@-]*\w", failure))
    of_ues = [each for each in reversed(entries) if "ue" in each]
    for why, found in (
        ("named by the failure", [e for e in of_ues if words & {e["ue"], e.get("session")}]),
        (
            "the last with a fault or an error",
            [e for e in of_ues if e.get("failed") or e["kind"] == "fault"],
        ),
        ("the last that the test changed", [e for e in of_ues if e["kind"] == "control"]),
    ):
        chosen = list(dict.fromkeys(each["ue"] for each in found))
        # A failure that names them all singles none out.
        if chosen and not (len(chosen) == len(ues) and why == "named by the failure"):
            return chosen[:_SHOWN_UES], why
    return list(dict.fromkeys(each["ue"] for each in of_ues))[:_SHOWN_UES], "the last to be active"
