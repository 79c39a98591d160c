"""`bayesabc demo`."""

import os
import warnings
from pathlib import Path
from typing import Annotated

import loky
import typer

from bayesabc import examples, plot
from bayesabc.posterior.findings import ReliabilityWarning
from bayesabc.running.infer import SimulationError

FORMATS = (".png", ".pdf", ".svg")


def demo(
    example: Annotated[str, typer.Argument(help=f"One of: {', '.join(examples.names())}.")] = "flu",
    budget: Annotated[int | None, typer.Option(help="Simulations in all.")] = None,
    workers: Annotated[int | None, typer.Option(help="Processes that simulate.")] = None,
    seed: Annotated[int, typer.Option(help="Fixes every random choice.")] = 1,
    output: Annotated[
        Path | None, typer.Option(help="The plot's file; EXAMPLE_posterior.png by default.")
    ] = None,
) -> None:
    """Fit an example, print its posterior and save a corner plot."""
    try:
        problem = examples.get(example)
        output = _writable(output or Path(f"{example}_posterior.png"))
        budget = problem.budget if budget is None else budget
        if workers is None:
            workers = min(max(loky.cpu_count(), 2), problem.batch_size)
        typer.echo(f"{problem.title} (budget {budget}, workers {workers})")
        # The printed result holds the same findings that the warnings would.
        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
            result = problem.infer(budget=budget, workers=workers, seed=seed)
    except (ValueError, SimulationError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None
    typer.echo(f"\n{result}\n")
    if problem.truth:
        truth = ", ".join(f"{name} = {value:g}" for name, value in problem.truth.items())
        typer.echo(f"The data were simulated at {truth}.")
    os.environ["MPLBACKEND"] = "Agg"  # a file needs no window
    plot.posterior(result, problem.truth).savefig(output, dpi=150)
    typer.echo(f"Saved the plot to {output}")


def _writable(path: Path) -> Path:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"`--output` is {path}. End it with one of {', '.join(FORMATS)}.")
    usable = path.is_file() if path.exists() else path.parent.is_dir()
    if not (usable and os.access(path if path.exists() else path.parent, os.W_OK)):
        raise ValueError(f"Cannot write {path}. Give `--output` a file in a writable folder.")
    return path
