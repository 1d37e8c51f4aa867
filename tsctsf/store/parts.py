"""The store's own places in the life cycle."""

import time

import msgspec

from tsctsf.base.clock import SECOND, Clock, ManualClock, RealClock, parse_time
from tsctsf.base.parts import Part, Snapshot
from tsctsf.journal.entries import Journal
from tsctsf.store.store import Store
from tsctsf.store.table import Table


class Commits(Part):
    """In a reset or a settle, commits what the parts after it in the list have written."""

    def __init__(self, store: Store, journal: Journal) -> None:
        self._store = store
        self._journal = journal

    def pause(self, reason: str | None) -> None:
        if reason is None:
            self._journal.add("decision", "the database can be written again")
        elif self._store.failure:
            self._journal.add("decision", reason, failed=True)

    async def clear(self, af_id: str | None) -> None:
        await self._store.commit()

    async def settle(self) -> None:
        await self._store.commit()

    def unready(self) -> dict[str, str]:
        return {"database": self._store.failure} if self._store.failure else {}


class StoredClock(Part):
    """A manual clock goes on from where it stood. No timer fires during a pause."""

    def __init__(self, state: Table, *, manual: bool, start: str | None) -> None:
        self._state = state
        instant = parse_time(start) if start else int(time.time()) * SECOND
        self.clock: Clock = ManualClock(instant, self._store) if manual else RealClock()

    def restore(self, snapshot: Snapshot) -> None:
        stored = dict(snapshot["state"]).get("clock")
        if not isinstance(self.clock, ManualClock):
            if stored:
                self._state.delete("clock")
        elif stored:
            self.clock.restore(msgspec.json.decode(stored, type=int))
        else:
            self._store(self.clock.now())

    def pause(self, reason: str | None) -> None:
        self.clock.pause(reason is not None)

    def _store(self, instant: int) -> None:
        self._state.put("clock", instant)
