"""How the other parts see the store: tables of JSON documents, with no SQL in sight."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Protocol

Key = int | str
Rows = list[tuple[Any, bytes]]


class Batch:
    """The changes of one transaction. Values are encoded when it is written; None deletes."""

    def __init__(self) -> None:
        self.changes: defaultdict[str, dict[Key, Any]] = defaultdict(dict)
        self.due = False
        self.waiters: list[asyncio.Future[None]] = []
        self.on_outcome: list[Callable[[bool], None]] = []


class Writer(Protocol):
    def write(self, table: str, key: Key, value: Any, urgent: bool = True) -> Batch: ...


class Table:
    """Everything written between two awaits, to any table, lands in one transaction."""

    def __init__(self, writer: Writer, name: str) -> None:
        self._writer = writer
        self._name = name

    def put(self, key: Key, value: Any) -> Batch:
        return self._writer.write(self._name, key, value)

    def delete(self, key: Key, *, urgent: bool = True) -> Batch:
        """A delete that is not urgent waits a moment, to share a transaction with other changes."""
        return self._writer.write(self._name, key, None, urgent)


class Tables(Protocol):
    def table(self, name: str) -> Table: ...

    async def commit(self) -> None: ...
