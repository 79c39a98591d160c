"""Waits that say what they are for, that end, and that Ctrl-C can end sooner."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bayesabc._signals import admit_postponed

SILENT = 3.0  # seconds that a wait may last unannounced
REMINDER = 600.0


class _Patience(threading.local):
    deadline = math.inf


_state = _Patience()


def say(message: str) -> None:
    with suppress(OSError, ValueError):  # the log may lie on the very disk that is full
        print(message, file=sys.stderr, flush=True)


class Wait:
    def __init__(self, describe: Callable[[], str], patience: float) -> None:
        self._describe, self._start = describe, time.monotonic()
        self._end, self._next_word = self._start + patience, self._start + SILENT

    def goes_on(self) -> bool:
        """Whether to try again. Call it after each try that failed."""
        now = time.monotonic()
        if now >= min(self._end, _state.deadline):
            return False
        if now >= self._start + SILENT:
            admit_postponed()
        if now >= self._next_word:
            self._next_word = now + REMINDER
            say(self._describe())
        return True


@contextmanager
def impatient(seconds: float | None = None) -> Iterator[None]:
    """All the waits of the block together get this long; by default, too short to be announced."""
    outer = _state.deadline
    _state.deadline = min(outer, time.monotonic() + (SILENT if seconds is None else seconds))
    try:
        yield
    finally:
        _state.deadline = outer


@contextmanager
def announced(message: str) -> Iterator[None]:
    """For a call that blocks by itself: says `message` if it takes long."""
    timer = threading.Timer(SILENT, say, [message])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
