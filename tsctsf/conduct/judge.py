"""Passes each fact to the rules, and keeps what they find.

A breach is of one of two kinds. What an AF has done, such as an early retry, is reported once and
tallied here. What it still owes, such as a delete, is worked out from the live sessions whenever
somebody asks, and is gone once the AF has made up for it.

Nothing here reads the journal, which forgets. Memory is bounded all the same: a rule keeps a record
only for a live session, or for a fixed number of recent requests.
"""

import asyncio
from collections import Counter
from collections.abc import Iterator

import msgspec

from tsctsf.base import real_time
from tsctsf.base.clock import Clock
from tsctsf.base.parts import Part
from tsctsf.conduct.facts import (
    AnsweredRequest,
    CallbackAttempt,
    FactTime,
    JudgedSession,
    LiveSessions,
    Observer,
)
from tsctsf.conduct.histories import Histories
from tsctsf.conduct.items import describe_item, item_of
from tsctsf.conduct.rule import Breach, forget_af
from tsctsf.conduct.rules.catalogue import RULES
from tsctsf.journal.unread import Unread

# Beyond so many of each kind, the rest are counted in one item for each AF and rule.
MOST_LISTED = 1000
_BREACHES_PER_TURN = 500
# The AF, and what tells its breaches apart.
_Key = tuple[str | None, tuple[str | None, ...]]


class Tallies:
    """Keeps the first breaches, and counts the later ones."""

    def __init__(self) -> None:
        self.by_key: dict[_Key, Breach] = {}

    def add(self, breach: Breach) -> None:
        af_id = breach.af_id
        kind = (breach.rule, breach.level)
        key: _Key = (af_id, (*kind, breach.cause, breach.session, breach.ue))
        if key not in self.by_key and len(self.by_key) >= MOST_LISTED:
            # So that even endless names of AFs take bounded memory.
            if (af_id, kind) not in self.by_key and len(self.by_key) >= 2 * MOST_LISTED:
                af_id = None
            key = (af_id, kind)
            summary = f"broke this rule in more places than the {MOST_LISTED} that are listed"
            breach = msgspec.structs.replace(
                breach, af_id=af_id, session=None, ue=None, summary=summary
            )
        if earlier := self.by_key.get(key):
            breach.count += earlier.count
        self.by_key[key] = breach


class Conduct(Part):
    def __init__(self, sessions: LiveSessions, clock: Clock, unread: Unread) -> None:
        self._clock = clock
        self._unread = unread
        self._histories = Histories(sessions)
        self._rules = [rule(self._histories, self._report) for rule in RULES]
        self._reported = Tallies()
        self._reports = 0
        # What was standing when a test last asked, and so need not be shown to it again.
        self._read: set[tuple[str, str | None]] = set()
        # The histories come first, since the rules read them.
        self.observers: list[Observer] = [self._histories, *self._rules]

    def now(self) -> FactTime:
        return FactTime(real_time.monotonic(), self._clock.now())

    def on_request(self, request: AnsweredRequest) -> None:
        for observer in self.observers:
            observer.on_request(request)

    def on_delete_arrived(self, session_id: str) -> None:
        """Its answer may be slow, and a callback may come meanwhile."""
        if self._histories.sessions.find(session_id):
            self._histories.of(session_id).is_delete_asked = True

    def on_callback(self, attempt: CallbackAttempt) -> None:
        reports = self._reports
        for observer in self.observers:
            observer.on_callback(attempt)
        if attempt.verdict == "given up" and not attempt.is_copy and reports == self._reports:
            self._unread.add("given up", f"{attempt.label} was not delivered: {attempt.reason}")

    def on_removed(self, session: JudgedSession) -> None:
        for observer in self.observers:
            observer.on_removed(session)

    async def breaches(self, af_id: str | None = None, *, ended: bool = False) -> list[Breach]:
        """Errors first."""
        standing = Tallies()
        for number, breach in enumerate(self._standing(ended=ended), 1):
            if af_id in (None, breach.af_id):
                standing.add(breach)
            if number % _BREACHES_PER_TURN == 0:
                await asyncio.sleep(0)
        reported = [each for each in self._reported.by_key.values() if af_id in (None, each.af_id)]
        return sorted([*reported, *standing.by_key.values()], key=lambda each: each.level)

    async def totals(self) -> Counter[tuple[str, str]]:
        """By rule and level."""
        totals = Counter[tuple[str, str]]()
        for breach in await self.breaches():
            totals[breach.rule, breach.level] += breach.count
        return totals

    def mark_read(self, breaches: list[Breach]) -> None:
        self._unread.were_read("conduct")
        self._read = {(each.rule, each.session) for each in breaches}

    async def clear(self, af_id: str | None) -> None:
        self._show_standing(af_id)
        forget_af(self._reported.by_key, af_id)
        for rule in self._rules:
            rule.forget(af_id)

    async def close(self) -> None:
        self._show_standing(None)

    def _standing(self, *, ended: bool) -> Iterator[Breach]:
        now = self.now()
        for rule in self._rules:
            yield from rule.standing(now, ended=ended)

    def _report(self, breach: Breach) -> None:
        self._reports += 1
        self._show(breach)
        self._reported.add(breach)

    def _show_standing(self, af_id: str | None) -> None:
        for breach in self._standing(ended=False):
            if self._unread.is_full:
                break
            if af_id in (None, breach.af_id) and (breach.rule, breach.session) not in self._read:
                self._show(breach)

    def _show(self, breach: Breach) -> None:
        self._unread.add("conduct", describe_item(item_of(breach)))
