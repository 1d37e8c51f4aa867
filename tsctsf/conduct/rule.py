"""The shape of a rule, and of what it finds."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import ClassVar, Literal, TypeVar

from msgspec import Struct

from tsctsf.conduct.facts import AnsweredRequest, FactTime, JudgedSession, Observer
from tsctsf.conduct.histories import Histories

K = TypeVar("K")
V = TypeVar("V")

Level = Literal["error", "warning"]
# How many failed requests each rule remembers.
REMEMBERED_REQUESTS = 10_000


class Breach(Struct, kw_only=True):
    rule: str
    level: Level
    # The mistake behind it. Breaches with one cause are one bug, even under different rules.
    cause: str
    api: str
    af_id: str | None
    session: str | None
    ue: str | None
    # It names no session id, so that it reads the same in every run.
    summary: str
    fix: str
    clause: str | None
    evidence: list[int]
    count: int = 1


class ConductRule(Observer):
    """What is done and cannot be undone goes to `report`. What is still owed is in `standing`."""

    id: ClassVar[str]
    fix: ClassVar[str]
    clause: ClassVar[str | None] = None

    def __init__(self, histories: Histories, report: Callable[[Breach], None]) -> None:
        self.histories = histories
        self.sessions = histories.sessions
        self.report = report

    def standing(self, now: FactTime, *, ended: bool) -> Iterator[Breach]:
        """Sessions may come and go between one breach and the next."""
        return iter(())

    def forget(self, af_id: str | None) -> None:
        """At a reset. What is kept for a session goes in `on_removed`."""

    def breach(
        self,
        about: JudgedSession | AnsweredRequest,
        summary: str,
        evidence: list[int],
        *,
        level: Level = "error",
        cause: str | None = None,
        fix: str | None = None,
    ) -> Breach:
        if isinstance(about, AnsweredRequest):
            api = about.api.name
            is_refused_create = about.operation == "create" and not about.took_effect
            session = None if is_refused_create else about.session_id
        else:
            api = about.api
            session = about.session_id
        return Breach(
            rule=self.id,
            level=level,
            cause=cause or self.id,
            api=api,
            af_id=about.af_id,
            session=session,
            ue=about.ue,
            summary=summary,
            fix=fix or self.fix,
            clause=self.clause,
            evidence=evidence,
        )


def remember(memory: OrderedDict[K, V], key: K, value: V, most: int = REMEMBERED_REQUESTS) -> None:
    memory[key] = value
    memory.move_to_end(key)
    if len(memory) > most:
        memory.popitem(last=False)


def forget_af(memory: dict[tuple[str | None, K], V], af_id: str | None) -> None:
    """Each key begins with an AF. None stands for all."""
    for key in [key for key in memory if af_id in (None, key[0])]:
        del memory[key]


def the_request(request: AnsweredRequest) -> str:
    """Such as "the create for 10.45.0.2"."""
    return f"the {request.operation} for {request.ue}" if request.ue else f"a {request.operation}"
