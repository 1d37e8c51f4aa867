"""Group commit.

The parts change their state in memory and note it in the open batch. One writer task commits
batch after batch: whatever arrives during one commit makes up the next. A request
is answered once its batch is on disk.

When a commit fails, memory is ahead of the file. The parts then load the file again, as at a
restart, and every change is refused until a trial write succeeds.
"""

import asyncio
import contextlib
import sqlite3
from typing import Any, Self

from tsctsf.base.errors import UserError, not_stored
from tsctsf.base.parts import Parts, Snapshot
from tsctsf.store.database import Database, DatabaseFile
from tsctsf.store.table import Batch, Key, Table

_TRIAL_SECONDS = 1
_DEFERRED_COMMIT_SECONDS = 0.01


class Store:
    def __init__(self, db: Database, parts: Parts) -> None:
        self._parts = parts
        self._db = db
        self._open = Batch()
        self._writing: Batch | None = None
        self._work = asyncio.Event()
        self._trial_waiters: list[asyncio.Future[None]] = []
        self._deferred_commit: asyncio.TimerHandle | None = None
        self._closing = False
        self._writer = asyncio.create_task(self._write_batches())
        self.failure: str | None = None
        self.rollbacks = 0

    @classmethod
    async def open(cls, path: str, parts: Parts) -> tuple[Self, Snapshot]:
        try:
            db = Database() if path == ":memory:" else await DatabaseFile.open(path)
        except sqlite3.Error as error:
            raise UserError(f"the database {path} cannot be opened: {error}") from None
        try:
            snapshot = await db.read()
        except sqlite3.Error as error:
            await db.close()
            raise UserError(f"the database {path} cannot be read: {error}") from None
        return cls(db, parts), snapshot

    def table(self, name: str) -> Table:
        return Table(self, name)

    def write(self, table: str, key: Key, value: Any, urgent: bool = True) -> Batch:
        batch = self._open
        batch.changes[table][key] = value
        if urgent and not batch.due:
            self._commit_soon()
        elif not urgent and not self._deferred_commit:
            self._deferred_commit = asyncio.get_running_loop().call_later(
                _DEFERRED_COMMIT_SECONDS, self._commit_deferred
            )
        return batch

    async def commit(self, rollbacks_seen: int | None = None) -> None:
        """Wait until everything written so far is on disk.

        Work that spans several awaits passes the `rollbacks` it saw when it began, and so learns
        that its earlier part was undone.
        """
        if self.failure or rollbacks_seen not in (None, self.rollbacks):
            raise not_stored(self.failure or "a commit was rolled back")
        self._commit_soon()
        batch = self._open if self._open.changes else self._writing
        if batch:
            waiter = asyncio.get_running_loop().create_future()
            batch.waiters.append(waiter)
            await waiter

    async def require_writable(self) -> None:
        """Refuse a change up front while the database is failing."""
        if self.failure:
            waiter = asyncio.get_running_loop().create_future()
            self._trial_waiters.append(waiter)
            self._work.set()
            await waiter

    async def close(self) -> None:
        self._closing = True
        self._work.set()
        try:
            await self._writer
        finally:
            await self._db.close()

    def _commit_soon(self) -> None:
        if self._open.changes:
            self._open.due = True
            self._work.set()

    def _commit_deferred(self) -> None:
        self._deferred_commit = None
        self._commit_soon()

    async def _write_batches(self) -> None:
        while True:
            if self.failure:
                await self._try_recovery()
                if self.failure and self._closing:
                    return
            elif self._open.due or (self._closing and self._open.changes):
                await self._commit_open_batch()
            elif self._closing:
                return
            else:
                self._work.clear()
                await self._work.wait()

    async def _commit_open_batch(self) -> None:
        batch = self._writing = self._open
        self._open = Batch()
        try:
            await self._db.write(batch)
        except sqlite3.Error as error:
            self.failure = str(error)
            await self._roll_back(batch)
        else:
            self._conclude(batch)
        self._writing = None

    async def _roll_back(self, failed: Batch) -> None:
        snapshot = None
        while snapshot is None and not self._closing:
            try:
                snapshot = await self._db.read()
            except sqlite3.Error:
                self._conclude(failed)
                self._release(self._trial_waiters)
                await asyncio.sleep(_TRIAL_SECONDS)
        # Changes made in the meantime depend on the failed batch, so they are undone too.
        later = self._open
        self._open = Batch()
        self.rollbacks += 1
        self._conclude(failed)
        self._conclude(later)
        if snapshot is not None:
            self._parts.pause(
                f"a commit failed ({self.failure}); the state is back at the last one"
            )
            self._parts.restore(snapshot)

    async def _try_recovery(self) -> None:
        self._work.clear()
        if not self._trial_waiters and not self._closing:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._work.wait(), _TRIAL_SECONDS)
        earlier = self._trial_waiters
        self._trial_waiters = []
        try:
            await self._db.try_writing()
        except sqlite3.Error as error:
            self.failure = str(error)
        else:
            self.failure = None
            self._parts.pause(None)
        self._release(earlier)
        # Those who began to wait during a failed trial get another, since the fault may be over.
        if not self.failure or self._closing:
            self._release(self._trial_waiters)

    def _conclude(self, batch: Batch) -> None:
        while batch.on_outcome:
            batch.on_outcome.pop(0)(self.failure is None)
        self._release(batch.waiters)

    def _release(self, waiters: list[asyncio.Future[None]]) -> None:
        for waiter in waiters:
            if waiter.done():
                continue
            if self.failure:
                waiter.set_exception(not_stored(self.failure))
            else:
                waiter.set_result(None)
        waiters.clear()
