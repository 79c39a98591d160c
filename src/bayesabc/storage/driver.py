"""One driver at a time.

The driver signs a note in the store and renews it. A lock file would not survive a network file
system, and a bare flag would not survive `kill -9`. On the driver's own host its process can be
looked up, so a killed run resumes at once; from another host the note must first grow stale.
"""

import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from bayesabc._waiting import impatient
from bayesabc.storage.database import Database, StoreError, Transaction

RENEWAL = 10.0  # seconds
STALE = 60.0

_held: set[str] = set()  # the tokens of this process's own drivers


def running_driver(transaction: Transaction) -> dict[str, Any] | None:
    """The note of the live driver, if there is one."""
    note: dict[str, Any] | None = transaction.note("driver")
    if note is None:
        return None
    if note["host"] != socket.gethostname():
        return note if time.time() - note["renewed"] < STALE else None
    if note["pid"] == os.getpid():
        return note if note["token"] in _held else None
    try:
        process = psutil.Process(note["pid"])
        same = abs(process.create_time() - note["started"]) < 2  # ids of processes are reused
        return note if same and process.status() != psutil.STATUS_ZOMBIE else None
    except psutil.Error:
        return None


def refuse_rivals(transaction: Transaction, path: Path, token: str | None) -> None:
    note = running_driver(transaction)
    if note is not None and note["token"] != token:
        raise StoreError(
            f"The study in {path} is already running, in process {note['pid']} on {note['host']}. "
            f"Wait for it or stop it. A run killed on another host is given up after {STALE:.0f} s."
        )


@contextmanager
def driving(database: Database) -> Iterator[str]:
    """Hold the study, and yield the token that shows it."""
    token, stopped = secrets.token_hex(8), threading.Event()
    note = {"token": token, "host": socket.gethostname(), "pid": os.getpid()}
    note["started"] = psutil.Process().create_time()

    def sign() -> None:
        with database.writing() as transaction:
            refuse_rivals(transaction, database.path, token)
            transaction.put("notes", "driver", note | {"renewed": time.time()})

    def renew() -> None:
        while not stopped.wait(RENEWAL):
            with suppress(StoreError), impatient():  # the driver's own next write will report it
                sign()

    renewer = threading.Thread(target=renew, daemon=True)
    _held.add(token)
    try:
        sign()
        renewer.start()
        yield token
    finally:
        stopped.set()
        _held.discard(token)
        if renewer.ident is not None:
            renewer.join()
            with suppress(StoreError), impatient(), database.writing() as transaction:
                if (transaction.note("driver") or {}).get("token") == token:
                    transaction.put("notes", "driver", None)
