"""Opens the database file, claims it, and brings its format up to date."""

import os
import sqlite3
from pathlib import Path

import aiosqlite

from tsctsf.base.errors import UserError

APPLICATION_ID = int.from_bytes(b"TSCF")

TABLES = (
    "sessions",
    "outbox",
    "state",
    "ues",
    "qos_profiles",
    "bridges",
    "intents",
    "cells",
    "members",
)

# Entry n takes a file from format n to n + 1. A released entry is never edited.
MIGRATIONS = (
    """
    CREATE TABLE sessions (key INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE outbox (key INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE state (key TEXT PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE ues (key TEXT PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE qos_profiles (key TEXT PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE bridges (key TEXT PRIMARY KEY, data BLOB NOT NULL);
    """,
    """
    CREATE TABLE intents (key INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE cells (key TEXT PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE members (key TEXT PRIMARY KEY, data BLOB NOT NULL);
    """,
    # No table changes, but an older version could not serve CAMARA's sessions, and would send their
    # events without the sink's token.
    "",
    # Likewise: it could not read monitoring subscriptions, and would lose what sessions cover.
    "",
)
FORMAT_VERSION = len(MIGRATIONS)


async def open_database(path: str, setup: str) -> aiosqlite.Connection:
    """`setup` is SQL that runs once the file has the present format."""
    _check_writable(Path(path))
    db = await aiosqlite.connect(path, isolation_level=None, timeout=0, cached_statements=320)
    try:
        await _prepare(db, path)
        await db.executescript(setup)
    except BaseException as error:
        await db.close()
        if isinstance(error, sqlite3.Error):
            raise UserError(f"the database {path} {_explain(error)}") from None
        raise
    return db


def _check_writable(path: Path) -> None:
    """SQLite says only "unable to open database file"; the system names the cause."""
    try:
        # An existing file is left unopened: closing it would drop this process's POSIX locks.
        if not path.is_file():
            # It will hold the credentials of sinks. SQLite gives its other files the same mode.
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))
    except OSError as error:
        raise UserError(f"the database {path} cannot be written: {error.strerror}") from None


async def _prepare(db: aiosqlite.Connection, path: str) -> None:
    # The lock is then held until the connection closes or the process dies.
    await db.execute("PRAGMA locking_mode = EXCLUSIVE")
    version = await _number(db, "PRAGMA user_version")
    ours = await _number(db, "PRAGMA application_id") == APPLICATION_ID
    if not ours and (version or await _number(db, "SELECT count(*) FROM sqlite_master")):
        raise UserError(f"the database {path} belongs to another program")
    if version > FORMAT_VERSION:
        raise UserError(
            f"the database {path} has format {version}, from a newer tsctsf; this one reads up to"
            f" format {FORMAT_VERSION}. Upgrade tsctsf, or choose another file with --db"
        )
    await db.executescript(
        f"""
        PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL;
        BEGIN EXCLUSIVE;
        {"".join(MIGRATIONS[version:])}
        PRAGMA application_id = {APPLICATION_ID};
        PRAGMA user_version = {FORMAT_VERSION};
        COMMIT;
        """
    )


async def _number(db: aiosqlite.Connection, query: str) -> int:
    ((number,),) = await db.execute_fetchall(query)
    return int(number)


def _explain(error: sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "is in use by another process; stop it, or choose another file with --db"
    if name == "SQLITE_NOTADB":
        return "is not an SQLite file"
    return f"cannot be used: {error}"
