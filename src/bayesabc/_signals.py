"""Ctrl-C and SIGTERM as exceptions that never fall between a result and its recording."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Terminated(BaseException):
    """SIGTERM arrived. Not a SystemExit, which would pass for the simulator's own."""


class _State(threading.local):
    shielded = False
    postponed: type[BaseException] | None = None
    held_over_fork = False


_state = _State()
_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_replaced: dict[signal.Signals, Any] = {}


def _handle(number: int, _: FrameType | None) -> None:
    kind = KeyboardInterrupt if number == signal.SIGINT else Terminated
    if _state.shielded and _state.postponed is None:  # a second signal does not wait
        _state.postponed = kind
    else:
        raise kind


def _is_users(number: signal.Signals) -> bool:
    """Merely importing dask-jobqueue makes Ctrl-C exit silently, which nobody has asked for."""
    handler = signal.getsignal(number)
    is_imposed = getattr(handler, "__module__", None) == "dask_jobqueue.runner"
    return handler != _DEFAULTS[number] and not is_imposed


def _release() -> None:
    for number, handler in _replaced.items():
        if signal.getsignal(number) is _handle:
            signal.signal(number, handler)


def _hold_over_fork() -> None:
    """SIGTERM must wait until the child has dropped our handler, or the child would survive it."""
    if signal.getsignal(signal.SIGTERM) is _handle:
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        _state.held_over_fork = signal.SIGTERM not in blocked


def _admit_after_fork() -> None:
    if _state.held_over_fork:
        _state.held_over_fork = False
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def _release_in_child() -> None:
    """A forked pool's worker must die of SIGTERM, as whoever started it expects."""
    _state.shielded, _state.postponed = False, None
    _release()
    _admit_after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_over_fork, after_in_parent=_admit_after_fork, after_in_child=_release_in_child
    )


@contextmanager
def handled() -> Iterator[None]:
    """Handlers that the user set are left in place."""
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _DEFAULTS if in_main and not _is_users(number)]
    for number in taken:
        _replaced[number] = signal.getsignal(number)
        signal.signal(number, _handle)
    try:
        yield
    finally:
        if taken:
            _release()


@contextmanager
def shielded() -> Iterator[None]:
    outer, _state.shielded = _state.shielded, True
    try:
        yield
    finally:
        _state.shielded = outer
        if not outer:
            admit_postponed()


def admit_postponed() -> None:
    """Raise a signal that the shield has held back, as a long wait behind it must."""
    if kind := _state.postponed:
        _state.postponed = None
        raise kind
