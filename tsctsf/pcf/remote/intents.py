"""A write-ahead log of the writes to the PCF, so that a kill leaves none unaccounted for."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable
from typing import Literal

import msgspec

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal
from tsctsf.pcf.protocol import PcfSession
from tsctsf.store.table import Rows, Table

_RETRY_SECONDS = (0, 1, 2, 4, 8, 15, 30)

# create: the PCF may hold a new app session. The intent's URI is empty until the PCF answers.
# update: the app session may hold the intent's request in place of the stored one.
# delete: the app session is to go, and so is the AF's session that it serves.
# discard: the app session is to go, though the AF's session may stay.
Kind = Literal["create", "update", "delete", "discard"]


class Intent(msgspec.Struct, gc=False):
    number: int
    kind: Kind
    pcf_session: PcfSession


class Intents:
    def __init__(
        self, table: Table, commit: Callable[[], Awaitable[None]], journal: Journal
    ) -> None:
        self._table = table
        self._journal = journal
        self._open: dict[int, Intent] = {}
        self._numbers: itertools.count[int] | None = None
        self.commit = commit
        # Those that the last run left unfinished, oldest first.
        self.interrupted: list[Intent] = []

    def restore(self, rows: Rows) -> None:
        if self._numbers is None:
            self.interrupted = [msgspec.json.decode(data, type=Intent) for _, data in rows]
            self._open = {each.number: each for each in self.interrupted}
            self._numbers = itertools.count(max(self._open, default=0) + 1)
            return
        # A rollback undoes nothing at the PCF, so here the file follows memory.
        for number in self._open.keys() | dict(rows).keys():
            self._table.put(number, self._open.get(number))

    def add(self, kind: Kind, pcf_session: PcfSession, **changes: object) -> Intent:
        """The intent holds a copy of `pcf_session`, with these changes."""
        assert self._numbers
        copy = msgspec.structs.replace(pcf_session, radio=None, **changes)
        intent = Intent(next(self._numbers), kind, copy)
        self._open[intent.number] = intent
        self.save(intent)
        return intent

    def save(self, intent: Intent) -> None:
        self._table.put(intent.number, intent)

    def drop(self, *intents: Intent) -> None:
        for intent in intents:
            if self._open.pop(intent.number, None):
                self._table.delete(intent.number)

    async def retry(
        self, intent: Intent, attempt: Callable[[], Awaitable[None]], what: str
    ) -> None:
        """Tries for a minute, and then for as long as the PCF stays away."""
        for count in itertools.count(1):
            await asyncio.sleep(_RETRY_SECONDS[min(count, len(_RETRY_SECONDS)) - 1])
            try:
                await attempt()
                break
            except Problem as problem:
                if count == len(_RETRY_SECONDS):
                    self.warn(intent.pcf_session, f"{what}: {problem.detail}")
                if count >= len(_RETRY_SECONDS) and problem.status not in (503, 504):
                    break
        self.drop(intent)

    def warn(self, pcf_session: PcfSession, what: str) -> None:
        self._journal.add("decision", f"the PCF may still hold {what}", pcf_session, failed=True)
