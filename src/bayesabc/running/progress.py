"""The progress bar."""

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


def progress_bar(budget: int, shown: bool) -> Progress:
    """A bar with one task, on standard error. It leaves the simulator's own output alone."""
    bar = Progress(
        TextColumn("Simulating"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        disable=not shown,
    )
    bar.add_task("", total=budget)
    return bar
