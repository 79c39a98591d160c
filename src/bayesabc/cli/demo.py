"""`bayesabc demo`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import bayesabc
from bayesabc import examples
from bayesabc.cli.errors import count, show_result, writable
from bayesabc.cli.exporting import save_figure

FIGURE_FORMATS = (".png", ".pdf", ".svg")


def demo(
    example: Annotated[str, typer.Argument(help=f"One of: {', '.join(examples.names())}.")] = "flu",
    budget: Annotated[
        int | None, typer.Option(parser=count, metavar="INTEGER", help="Simulations in all.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Processes that simulate.")] = None,
    seed: Annotated[int, typer.Option(help="Fixes every random choice.")] = 1,
    output: Annotated[
        Path | None, typer.Option(help="The corner plot; EXAMPLE_posterior.png by default.")
    ] = None,
) -> None:
    """Fit an example, print its posterior and plot its prediction and its parameters."""
    from bayesabc.prediction import CannotPredict
    from bayesabc.reporting.canvas import detached
    from bayesabc.running.backends.cores import cores

    problem = examples.get(example)
    problem = problem.in_full or problem
    output = writable("--output", output or Path(f"{example}_posterior.png"), FIGURE_FORMATS)
    beside = output.with_stem(f"{output.stem.removesuffix('_posterior')}_prediction")
    budget = problem.budget if budget is None else budget
    if workers is None:
        workers = min(max(cores(), 2), problem.batch_size)
    typer.echo(f"{problem.title} (budget {budget}, workers {workers})")
    result = problem.infer(budget=budget, workers=workers, seed=seed)
    typer.echo()
    show_result(result)
    typer.echo()
    if problem.truth:
        truth = ", ".join(f"{name} = {value:g}" for name, value in problem.truth.items())
        typer.echo(f"The data were simulated at {truth}.")
    with detached():
        with suppress(CannotPredict):  # the toy models return only a discrepancy
            save_figure(bayesabc.plot.prediction(result), beside, 150)
            typer.echo(f"Saved the data and the prediction to {beside}")
        save_figure(bayesabc.plot.posterior(result, problem.truth), output, 150)
    typer.echo(f"Saved the posterior to {output}")
