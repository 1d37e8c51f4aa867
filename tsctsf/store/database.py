"""The SQL that reads and writes the tables."""

import contextlib
import itertools
import sqlite3
from typing import Any, Self

import aiosqlite
import msgspec

from tsctsf.base.parts import Snapshot
from tsctsf.store.schema import TABLES, open_database
from tsctsf.store.table import Batch

_ROWS_PER_STATEMENT = 300
_TRIAL_BYTES = 64 * 1024

# Each statement costs a trip to the database's thread and the GIL twice. Through this view, which
# is not in the file, one statement changes any tables. A row without data deletes.
_CHANGES = """
    PRAGMA temp_store = MEMORY;
    CREATE TEMP VIEW changes (name, key, data) AS SELECT NULL, NULL, NULL;
"""
_APPLY = """
    CREATE TEMP TRIGGER change_{0} INSTEAD OF INSERT ON changes WHEN new.name = '{0}' BEGIN
        DELETE FROM {0} WHERE key = new.key AND new.data IS NULL;
        INSERT OR REPLACE INTO {0} SELECT new.key, new.data WHERE new.data IS NOT NULL;
    END;
"""


class Database:
    """The base class is `:memory:`. No later start could read that, so it stores nothing."""

    async def read(self) -> Snapshot:
        return {table: [] for table in TABLES}

    async def write(self, batch: Batch) -> None:
        """All or nothing. Raises sqlite3.Error."""

    async def try_writing(self) -> None:
        """Raises sqlite3.Error, and otherwise changes nothing."""

    async def close(self) -> None:
        pass


class DatabaseFile(Database):
    def __init__(self, db: aiosqlite.Connection) -> None:
        self._db = db

    @classmethod
    async def open(cls, path: str) -> Self:
        return cls(await open_database(path, _CHANGES + "".join(map(_APPLY.format, TABLES))))

    async def read(self) -> Snapshot:
        query = "SELECT key, data FROM {} ORDER BY key"
        fetch = self._db.execute_fetchall
        return {
            table: [(key, data) for key, data in await fetch(query.format(table))]
            for table in TABLES
        }

    async def write(self, batch: Batch) -> None:
        encode = msgspec.json.encode
        await self._change(
            [
                (table, key, None if value is None else encode(value))
                for table, rows in batch.changes.items()
                for key, value in rows.items()
            ]
        )

    async def try_writing(self) -> None:
        await self._change([("state", "trial", bytes(_TRIAL_BYTES))])
        await self._change([("state", "trial", None)])

    async def close(self) -> None:
        await self._db.close()

    async def _change(self, rows: list[tuple[str, Any, bytes | None]]) -> None:
        statements: list[tuple[str, list[Any]]] = []
        for start in range(0, len(rows), _ROWS_PER_STATEMENT):
            chunk = rows[start : start + _ROWS_PER_STATEMENT]
            marks = ",".join(["(?,?,?)"] * len(chunk))
            statements.append((f"INSERT INTO changes VALUES {marks}", [*itertools.chain(*chunk)]))
        if len(statements) > 1:
            statements = [("BEGIN", []), *statements, ("COMMIT", [])]
        try:
            for sql, parameters in statements:
                await self._db.execute_fetchall(sql, parameters)
        except sqlite3.Error:
            with contextlib.suppress(sqlite3.Error):
                await self._db.rollback()
            raise
