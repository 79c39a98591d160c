"""Progress on standard error: a bar on a terminal, and a few plain lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from bayesabc._waiting import say

LINES = 10
QUIET_SECONDS = 600  # a slow run gets a line at least this often


@contextmanager
def progress_of(budget: int, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the numbers of finished and of failed simulations."""
    console = Console(stderr=True)
    if not shown or budget == 0:
        yield lambda finished, failed: None
    elif _can_draw_a_bar(console):
        columns = [TextColumn("Simulating"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
        columns.append(TextColumn("{task.description}"))
        with Progress(*columns, console=console, redirect_stdout=False) as bar:
            task = bar.add_task("", total=budget)
            yield lambda finished, failed: bar.update(
                task, completed=finished, description=f"{failed} failed" if failed else ""
            )
    else:
        yield _Log(budget)


def _can_draw_a_bar(console: Console) -> bool:
    return find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal


class _Log:
    def __init__(self, budget: int) -> None:
        self._budget, self._step = budget, -1
        self._start = self._last = time.monotonic()

    def __call__(self, finished: int, failed: int) -> None:
        now, step = time.monotonic(), LINES * finished // self._budget
        if step > self._step or now - self._last > QUIET_SECONDS:
            self._step, self._last = step, now
            elapsed = timedelta(seconds=round(now - self._start))
            line = f"{elapsed}  {finished}/{self._budget} simulations, {failed} failed"
            say(line)
