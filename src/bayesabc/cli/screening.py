"""`bayesabc sensitivity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesabc.cli.demo import FIGURE_FORMATS
from bayesabc.cli.errors import count, printable, say, writable
from bayesabc.cli.exporting import STANDARD_OUTPUT, check_destinations, save_figure, write_table
from bayesabc.cli.simulating import StudyOrStore, Workers

if TYPE_CHECKING:
    import pandas as pd

    from bayesabc.screening import Emulator

MOST_ROWS = 30


def sensitivity(
    study: StudyOrStore,
    runs: Annotated[
        int | None,
        typer.Option(
            parser=count,
            metavar="INTEGER",
            help="Spread so many runs over the prior first. They go into STUDY.emulator.db.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A CSV file for all the indices, or -.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="A figure of them: PDF, SVG or PNG.")] = None,
    workers: Workers = None,
) -> None:
    """Say which parameters each output depends on, over the whole prior: its Sobol indices.

    Without --runs, it uses the runs of an earlier --runs, or else the study's own.
    """
    import bayesabc
    from bayesabc.reporting.canvas import detached

    check_destinations({"--output": output})
    figure = None if plot is None else writable("--plot", plot, FIGURE_FORMATS)
    emulator = _emulator(study, runs, workers)
    table = emulator.sobol()
    if output != STANDARD_OUTPUT:
        typer.echo(printable(f"{emulator}\n\n{_in_words(table)}"))
    if output is not None:
        write_table(table.reset_index(), output)
    if figure is not None:
        with detached():
            save_figure(bayesabc.plot.sobol(emulator), figure)
        say(f"Wrote {figure}")


def _emulator(study: Path, runs: int | None, workers: int | None) -> "Emulator":
    from bayesabc.cli.study_file import NotStarted, open_study, read_study_file
    from bayesabc.running.emulate import emulator_of
    from bayesabc.study import campaign_of

    store = study.with_suffix(".emulator.db")
    if runs is not None or (study.suffix.lower() == ".toml" and store.exists()):
        return read_study_file(study).emulate(store, runs, workers)
    try:
        return emulator_of(campaign_of(open_study(study)[0]))
    except NotStarted:
        raise NotStarted(f"{study} has no runs yet. Make some, as with `--runs 300`.") from None


def _in_words(table: "pd.DataFrame") -> str:
    heading = "Shares of the variance that each parameter causes alone (first) and in all (total)"
    if len(table := table.dropna()) > MOST_ROWS:
        heading += ",\naveraged over the outputs; `--output` gives each"
        table = table.groupby("parameter", sort=False).mean()
        table = table[table["total"].rank(method="first", ascending=False) <= MOST_ROWS]
    return f"{heading}:\n\n{table.to_string(float_format='{:.3f}'.format)}"
