"""Conduct as users see it."""

from collections.abc import Mapping
from typing import Any

import msgspec

from tsctsf.conduct.rule import Breach, Level
from tsctsf.journal.entries import redact
from tsctsf.models.base import Model


class ConductItem(Model, kw_only=True):
    """One way in which an AF has misbehaved. An error is one that it could have avoided."""

    id: str
    level: Level
    af_id: str | None
    session: str | None
    ue: str | None
    count: int
    summary: str
    fix: str
    clause: str | None = None
    # The `seq` of each entry of the journal that shows it.
    evidence: list[int]


def item_of(breach: Breach) -> dict[str, Any]:
    item = ConductItem(
        id=breach.rule,
        level=breach.level,
        af_id=breach.af_id,
        session=breach.session,
        ue=breach.ue,
        count=breach.count,
        summary=redact(f"{breach.af_id or 'an AF'} {breach.summary}"),
        fix=breach.fix,
        clause=breach.clause,
        evidence=sorted(set(breach.evidence)),
    )
    return dict(msgspec.to_builtins(item))


def describe_item(item: Mapping[str, Any]) -> str:
    """In one line."""
    source = ", ".join(filter(None, (item["id"], item["level"], item.get("clause"))))
    return f"{item['summary']} ({source}). {item['fix']}"
