"""Ctrl-C and SIGTERM as exceptions that never fall between a result and its recording."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Terminated(BaseException):
    """SIGTERM arrived. Not a SystemExit, which would pass for the simulator's own."""


class _State(threading.local):
    shielded = False
    postponed: type[BaseException] | None = None


_state = _State()


def _handle(number: int, _: FrameType | None) -> None:
    kind = KeyboardInterrupt if number == signal.SIGINT else Terminated
    if _state.shielded and _state.postponed is None:  # a second signal does not wait
        _state.postponed = kind
    else:
        raise kind


@contextmanager
def handled() -> Iterator[None]:
    """Handlers that the user set are left in place."""
    defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    in_main = threading.current_thread() is threading.main_thread()
    taken = [
        number for number in defaults if in_main and signal.getsignal(number) == defaults[number]
    ]
    for number in taken:
        signal.signal(number, _handle)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, defaults[number])  # type: ignore[arg-type]


@contextmanager
def shielded() -> Iterator[None]:
    outer, _state.shielded = _state.shielded, True
    try:
        yield
    finally:
        _state.shielded = outer
        if not outer and (kind := _state.postponed):
            _state.postponed = None
            raise kind
