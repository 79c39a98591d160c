"""The store's file: its format, its transactions, and what can be wrong with it.

Each transaction opens its own connection, so a store can be shared by threads and processes. The
journal is SQLite's default rollback journal, because WAL does not work on network file systems.
Every row is JSON with a checksum; see docs/store-format.md.
"""

import json
import math
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, Literal, TypeAlias

from bayesabc import _wording as wording
from bayesabc._waiting import Wait
from bayesabc.storage import locks
from bayesabc.storage.migration import upgraded_notes

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"bABC")
PATIENCE = 600.0  # seconds to wait for another process's transaction
TRY = 0.25  # seconds for which SQLite itself waits, deaf to Ctrl-C

Table: TypeAlias = Literal["notes", "trials", "outcomes", "outputs"]
_KEY_TYPES = {"notes": "TEXT", "trials": "INTEGER", "outcomes": "INTEGER", "outputs": "INTEGER"}
NOT_FINITE = "$float"  # JSON has no NaN or infinity


class StoreError(ValueError):
    """A store cannot be used as asked. What it holds is unchanged."""


class DiskError(StoreError):
    """The disk is full or unreachable, which may pass."""


class Unreadable(StoreError):
    """The file is not a whole store."""


class StoreLost(StoreError):
    """The file is no longer the one that was read. The message says how."""


class _Connection(sqlite3.Connection):
    """Waits for a lock in short tries, between which Python can speak and be interrupted."""

    path: Path

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        wait = None
        while True:
            try:
                return super().execute(sql, parameters)
            except sqlite3.OperationalError as error:
                code = _code_of(error)
                may_be_locks = code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR)
                if wait is None and may_be_locks and locks.lacks_locks(self.path):
                    raise StoreError(
                        f"The file system of {self.path} offers no file locks, which a store "
                        "needs. Put `store` on another one, such as a local disk, or ask for locks "
                        "to be turned on: `flock` for Lustre, and the lock service for NFS."
                    ) from error
                wait = wait or Wait(self._describe, PATIENCE)
                if code != sqlite3.SQLITE_BUSY or not wait.goes_on():
                    raise

    def _describe(self) -> str:
        return f"Waiting for the store {self.path}, which {locks.holder(self.path)} has locked."


def address_of(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows network path goes into its path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


class Transaction:
    """Shows a store of any format as one of the present format."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path
        self._version = _pragma(connection, "user_version")

    def rows(self, table: Table, skip: int = 0) -> list[tuple[Any, Any]]:
        """Keys and records in the order of writing, but for the first `skip`."""
        return [(key, _from_json(text)) for key, text in self.texts(table, skip)]

    def texts(self, table: Table, skip: int = 0) -> list[tuple[Any, str]]:
        """`rows`, left as JSON."""
        if table == "outputs" and self._version < 2:
            return []
        query = f"SELECT key, record, checksum FROM {table} WHERE position > ? ORDER BY position"
        return [self._checked(table, *row) for row in self._connection.execute(query, (skip,))]

    def count(self, table: Table) -> int:
        query = f"SELECT coalesce(max(position), 0) FROM {table}"
        return int(self._connection.execute(query).fetchone()[0])

    def notes(self) -> dict[str, Any]:
        return upgraded_notes(dict(self.rows("notes")), self._version)

    def note(self, key: str) -> Any:
        return self.notes().get(key)

    def put(self, table: Table, key: int | str, record: Any) -> None:
        """Notes may be rewritten. Any other row can only be removed."""
        self.put_text(table, key, _to_json(record))

    def put_text(self, table: Table, key: int | str, text: str) -> None:
        verb = "REPLACE" if table == "notes" else "INSERT"
        query = f"{verb} INTO {table} (key, record, checksum) VALUES (?, ?, ?)"
        self._connection.execute(query, (key, text, _checksum(key, text)))

    def remove(self, table: Table, key: int) -> None:
        """The last row takes its place, since readers count on positions without gaps."""
        execute = self._connection.execute
        for (position,) in execute(
            f"SELECT position FROM {table} WHERE key = ?", (key,)
        ).fetchall():
            execute(f"DELETE FROM {table} WHERE position = ?", (position,))
            last = f"SELECT max(position) FROM {table} WHERE position > :hole"
            execute(
                f"UPDATE {table} SET position = :hole WHERE position = ({last})", {"hole": position}
            )

    def migrate(self) -> None:
        """As part of this transaction, so that a kill leaves the old format, whole."""
        if self._version < FORMAT_VERSION:
            notes = self.notes()
            _complete_schema(self._connection)
            self._version = FORMAT_VERSION
            for key, note in notes.items():
                self.put("notes", key, note)

    def _checked(self, table: Table, key: Any, text: Any, checksum: int) -> tuple[Any, str]:
        if not isinstance(text, str) or _checksum(key, text) != checksum:
            raise damaged(self._path, f"row {key!r} of {table} fails its checksum")
        return key, text


def _to_json(record: Any) -> str:
    try:
        return json.dumps(record, allow_nan=False)
    except ValueError:
        return json.dumps(_marking_not_finite(record))


def _marking_not_finite(record: Any) -> Any:
    if isinstance(record, dict):
        return {key: _marking_not_finite(value) for key, value in record.items()}
    if isinstance(record, list | tuple):
        return [_marking_not_finite(value) for value in record]
    is_marked = isinstance(record, float) and not math.isfinite(record)
    return {NOT_FINITE: str(record)} if is_marked else record


def _from_json(text: str) -> Any:
    def restored(record: dict[str, Any]) -> Any:
        is_marked = record.keys() == {NOT_FINITE} and isinstance(record[NOT_FINITE], str)
        return float(record[NOT_FINITE]) if is_marked else record

    return json.loads(text, object_hook=restored)


def _complete_schema(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    for table, key_type in _KEY_TYPES.items():
        connection.execute(
            f"CREATE TABLE IF NOT EXISTS {table} (position INTEGER PRIMARY KEY, key {key_type} "
            "NOT NULL UNIQUE, record TEXT NOT NULL, checksum INTEGER NOT NULL)"
        )


def _checksum(key: int | str, text: str) -> int:
    return zlib.crc32(f"{key}:{text}".encode())


def damaged(path: Path, symptom: str) -> Unreadable:
    return Unreadable(
        f"The store {path} is damaged: {symptom}. It was left as it is. Restore a copy, or rescue "
        "its rows with the `.recover` command of the sqlite3 program."
    )


class Database:
    def __init__(self, path: str | os.PathLike[str], argument: str = "store") -> None:
        self._argument = argument
        if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", ":memory:"):
            raise TypeError(f"`{argument}` is {path!r}. Pass the path of a file, such as 'run.db'.")
        self.path = Path(path).expanduser().absolute()

    def open(self, settings: Callable[[], Any] | None = None, *, prediction: bool = False) -> Any:
        """Check the file and return its settings. With `settings`, start one if none exists."""
        self._check_path(creating=settings is not None)
        with self._connected("rw" if settings is None else "rwc") as connection:
            if settings is not None and _is_blank(connection):
                connection.execute("BEGIN IMMEDIATE")
                if _is_blank(connection):  # unless another process was quicker
                    self._create(connection, settings())
                connection.execute("COMMIT")
            connection.execute("BEGIN")  # so that no migration falls between these reads
            self._check_format(connection)
            if (stored := Transaction(connection, self.path).note("settings")) is None:
                raise damaged(self.path, "its settings are missing")
            if "prediction" in stored and not prediction:
                raise StoreError(
                    f"{self.path} holds the runs of a prediction, not a study. It was left as it "
                    "is. Name the study's own store."
                )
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
            transaction = Transaction(connection, self.path)
            transaction.migrate()
            yield transaction
            connection.execute("COMMIT")

    @contextmanager
    def _connected(self, mode: str) -> Iterator[sqlite3.Connection]:
        address = f"{address_of(self.path)}?mode={mode}"
        try:
            connection = sqlite3.connect(
                address, timeout=TRY, isolation_level=None, uri=True, factory=_Connection
            )
            connection.path = self.path
            with closing(connection):
                # To spill a large write early, SQLite would wait for readers at every page.
                connection.execute("PRAGMA cache_spill = OFF")
                # FULL would leave the journal's removal unsynced, which a power cut can undo.
                connection.execute("PRAGMA synchronous = EXTRA")
                yield connection
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def _create(self, connection: sqlite3.Connection, settings: Any) -> None:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        _complete_schema(connection)
        Transaction(connection, self.path).put("notes", "settings", settings)

    def _check_path(self, creating: bool) -> None:
        """Never opens the file: closing any handle on it would drop this process's locks."""
        if self.path.is_dir():
            raise StoreError(
                f"`{self._argument}` is the folder {self.path}. Pass the path of a file."
            )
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

    def _foreign(self) -> Unreadable:
        return Unreadable(
            f"{self.path} is not a bayesabc store, and was left as it is. Choose another path."
        )

    def _explain(self, error: sqlite3.Error) -> StoreError:
        code = _code_of(error)
        if code == sqlite3.SQLITE_NOTADB:
            return self._foreign()
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_READONLY_DBMOVED:
            return StoreLost(f"The store {self.path} was moved while in use. Open it again.")
        remedies = {
            sqlite3.SQLITE_FULL: "The disk is full. Free some space",
            sqlite3.SQLITE_IOERR: "The disk may be full or unreachable. Check it",
            sqlite3.SQLITE_BUSY: f"It stays locked by {locks.holder(self.path)}. Stop that process",
            sqlite3.SQLITE_READONLY: "The file or its folder is read-only. Allow writing",
            sqlite3.SQLITE_CANTOPEN: "Check that it exists, and that its folder can be written",
        }
        if code not in remedies:
            return damaged(self.path, str(error))
        kind = DiskError if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR) else StoreError
        return kind(
            f"Cannot use the store {self.path} ({error}). {remedies[code]}, then "
            f"{wording.repeat()}. The simulations stored so far are safe."
        )


def _code_of(error: sqlite3.Error) -> int:
    """Python's own errors have none, and come of text that cannot be read."""
    return int(getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)) & 0xFF


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _is_blank(connection: sqlite3.Connection) -> bool:
    """True for a new file, and for one whose creation was cut short."""
    return bool(_pragma(connection, "schema_version") == _pragma(connection, "application_id") == 0)
