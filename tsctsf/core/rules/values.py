"""Enumerations and times."""

from collections.abc import Sequence

from tsctsf.base.clock import parse_time
from tsctsf.base.errors import incorrect
from tsctsf.documents.shape import quote, suggestion
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding


def check_value(value: str | None, known: Sequence[str], pointer: str) -> list[Finding]:
    """Enumerations are open, so an unknown value is valid. It just has no effect."""
    if value is None or value in known:
        return []
    detail = f"{quote(value)} has no effect{suggestion(value, known)}"
    return [findings.UNKNOWN_VALUE.broken(pointer, detail)]


def check_values(values: Sequence[str], known: Sequence[str], at: str) -> list[Finding]:
    found = []
    for index, value in enumerate(values):
        if value not in known:
            found += check_value(value, known, f"{at}/{index}")
    return found


def instant_of(text: str, pointer: str) -> int:
    try:
        return parse_time(text)
    except ValueError as error:
        raise incorrect(pointer, str(error)) from None
