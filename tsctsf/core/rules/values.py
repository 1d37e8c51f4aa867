"""Enumerations."""

from collections.abc import Sequence

from tsctsf.documents.shape import quote, suggestion
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding


def check_values(values: Sequence[str], known: Sequence[str], at: str) -> list[Finding]:
    """Enumerations are open, so an unknown value is valid. It just has no effect."""
    return [
        findings.UNKNOWN_VALUE.broken(
            f"{at}/{index}", f"{quote(value)} has no effect{suggestion(value, known)}"
        )
        for index, value in enumerate(values)
        if value not in known
    ]
