"""The store's file: its format, its transactions, and what can be wrong with it.

Each transaction opens its own connection, so a store can be shared by threads and processes. The
journal is SQLite's default rollback journal, because WAL does not work on network file systems.
Every row is JSON with a checksum; see docs/store-format.md.
"""

import json
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal, TypeAlias

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"bABC")
PATIENCE = 600.0  # seconds to wait for another process's transaction

Table: TypeAlias = Literal["notes", "trials", "outcomes"]
_KEY_TYPES = {"notes": "TEXT", "trials": "INTEGER", "outcomes": "INTEGER"}


class StoreError(ValueError):
    """A store cannot be used as asked. What it holds is unchanged."""


class Transaction:
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path

    def rows(self, table: Table, skip: int = 0) -> list[tuple[Any, Any]]:
        """Keys and records in the order of writing, but for the first `skip`."""
        query = f"SELECT key, record, checksum FROM {table} WHERE position > ? ORDER BY position"
        return [self._checked(table, *row) for row in self._connection.execute(query, (skip,))]

    def note(self, key: str) -> Any:
        query = "SELECT key, record, checksum FROM notes WHERE key = ?"
        row = self._connection.execute(query, (key,)).fetchone()
        return None if row is None else self._checked("notes", *row)[1]

    def put(self, table: Table, key: int | str, record: Any) -> None:
        """Notes may be rewritten. Trials and outcomes never are."""
        text, verb = json.dumps(record), "REPLACE" if table == "notes" else "INSERT"
        query = f"{verb} INTO {table} (key, record, checksum) VALUES (?, ?, ?)"
        self._connection.execute(query, (key, text, _checksum(key, text)))

    def _checked(self, table: Table, key: Any, text: Any, checksum: int) -> tuple[Any, Any]:
        if not isinstance(text, str) or _checksum(key, text) != checksum:
            raise damaged(self._path, f"row {key!r} of {table} fails its checksum")
        return key, json.loads(text)


def _checksum(key: int | str, text: str) -> int:
    return zlib.crc32(f"{key}:{text}".encode())


def damaged(path: Path, symptom: str) -> StoreError:
    return StoreError(
        f"The store {path} is damaged: {symptom}. It was left as it is. Restore a copy, or rescue "
        "its rows with the `.recover` command of the sqlite3 program."
    )


class Database:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", ":memory:"):
            raise TypeError(f"`store` is {path!r}. Pass the path of a file, such as 'run.db'.")
        self.path = Path(path).expanduser().absolute()

    def open(self, settings: Callable[[], Any] | None = None) -> Any:
        """Check the file and return its settings. With `settings`, start one if none exists."""
        self._check_path(creating=settings is not None)
        with self._connected("rw" if settings is None else "rwc") as connection:
            if settings is not None and _is_blank(connection):
                connection.execute("BEGIN IMMEDIATE")
                if _is_blank(connection):  # unless another process was quicker
                    self._create(connection, settings())
                connection.execute("COMMIT")
            self._check_format(connection)
            if (stored := Transaction(connection, self.path).note("settings")) is None:
                raise damaged(self.path, "its settings are missing")
            return stored

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        with self._connected("rw") as connection:
            connection.execute("BEGIN")
            yield Transaction(connection, self.path)

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """All of the block's writes or none. Other writers wait until it ends."""
        with self._connected("rw") as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield Transaction(connection, self.path)
            connection.execute("COMMIT")

    @contextmanager
    def _connected(self, mode: str) -> Iterator[sqlite3.Connection]:
        address = f"{self.path.as_uri()}?mode={mode}"
        try:
            connection = sqlite3.connect(address, timeout=PATIENCE, isolation_level=None, uri=True)
            with closing(connection):
                connection.execute("PRAGMA synchronous = FULL")
                yield connection
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def _create(self, connection: sqlite3.Connection, settings: Any) -> None:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for table, key_type in _KEY_TYPES.items():
            connection.execute(
                f"CREATE TABLE {table} (position INTEGER PRIMARY KEY, key {key_type} NOT NULL "
                "UNIQUE, record TEXT NOT NULL, checksum INTEGER NOT NULL)"
            )
        Transaction(connection, self.path).put("notes", "settings", settings)

    def _check_path(self, creating: bool) -> None:
        """Never opens the file: closing any handle on it would drop this process's locks."""
        if self.path.is_dir():
            raise StoreError(f"`store` is the folder {self.path}. Pass the path of a file.")
        if not self.path.exists():
            if not creating:
                raise StoreError(f"There is no store at {self.path}. Check the path.")
            if not self.path.parent.is_dir():
                raise StoreError(f"The folder {self.path.parent} does not exist. Create it first.")
        elif 0 < self.path.stat().st_size < 100:  # SQLite would take one byte for an empty file
            raise self._foreign()

    def _check_format(self, connection: sqlite3.Connection) -> None:
        if _pragma(connection, "application_id") != APPLICATION_ID:
            raise self._foreign()
        if (version := _pragma(connection, "user_version")) > FORMAT_VERSION:
            raise StoreError(
                f"The store {self.path} has format version {version}, which is newer than this "
                f"bayesabc reads ({FORMAT_VERSION}). Upgrade bayesabc."
            )
        if (verdict := _pragma(connection, "integrity_check(1)")) != "ok":
            raise damaged(self.path, " ".join(verdict.split()))

    def _foreign(self) -> StoreError:
        return StoreError(
            f"{self.path} is not a bayesabc store, and was left as it is. Choose another path."
        )

    def _explain(self, error: sqlite3.Error) -> StoreError:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return self._foreign()
        remedies = {
            sqlite3.SQLITE_FULL: "The disk is full. Free some space",
            sqlite3.SQLITE_IOERR: "The disk may be full or unreachable. Check it",
            sqlite3.SQLITE_BUSY: "Another process keeps it locked. Stop that process",
            sqlite3.SQLITE_READONLY: "The file or its folder is read-only. Allow writing",
            sqlite3.SQLITE_CANTOPEN: "Check that it exists, and that its folder can be written",
        }
        if code not in remedies:
            return damaged(self.path, str(error))
        return StoreError(
            f"Cannot use the store {self.path} ({error}). {remedies[code]}, then repeat the call. "
            "The simulations stored so far are safe."
        )


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _is_blank(connection: sqlite3.Connection) -> bool:
    """True for a new file, and for one whose creation was cut short."""
    return bool(_pragma(connection, "schema_version") == _pragma(connection, "application_id") == 0)
