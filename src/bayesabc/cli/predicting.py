"""`bayesabc predict` and `bayesabc scenarios`."""

import sys
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bayesabc
from bayesabc.cli.demo import FIGURE_FORMATS
from bayesabc.cli.errors import count, printable, say, writable
from bayesabc.cli.exporting import STANDARD_OUTPUT, check_destinations, save_figure, write_csv
from bayesabc.cli.inspecting import Surrogate, Threshold
from bayesabc.cli.simulating import INTERRUPTED, StudyFile, StudyOrStore, Workers

if TYPE_CHECKING:
    from bayesabc.cli import study_file
    from bayesabc.prediction.draws import Draws
    from bayesabc.prediction.front import Prediction
    from bayesabc.result import Result


def predict(
    study: StudyOrStore,
    n: Annotated[
        int | None,
        typer.Option(
            "-n", parser=count, metavar="INTEGER", help="How many draws; 1000 if emulated."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="CSV for the table, instead of printing.")
    ] = None,
    draws: Annotated[Path | None, typer.Option(help="CSV of the draws, a row for each.")] = None,
    noise: Annotated[bool, typer.Option(help="Whether to add the error of measurement.")] = True,
    conditional: Annotated[
        bool, typer.Option(help="Whether a forecast continues the course of the data.")
    ] = True,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Make a real run for each draw. Needs -n.")
    ] = False,
    scenario: Annotated[
        Path | None,
        typer.Option(help="Real runs, with this file's [simulator] and fixed parameters."),
    ] = None,
    store: Annotated[
        Path | None, typer.Option(help="Keeps the real runs; STUDY_predict.db by default.")
    ] = None,
    workers: Workers = None,
    seed: Annotated[int, typer.Option(help="Fixes the draws.")] = 0,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Print the mean and quantiles of every output, observed or not. By default, costs no run."""
    from bayesabc.cli.study_file import open_study
    from bayesabc.findings import ReliabilityWarning
    from bayesabc.prediction.front import draws_of

    is_real = simulate or scenario is not None
    _check_options(is_real, n, {"--store": store, "--workers": workers})
    check_destinations({"--output": output, "--draws": draws})
    result = open_study(study)[0].result(threshold, surrogate=surrogate)
    options: dict[str, Any] = {"n": n, "seed": seed, "noise": noise, "conditional": conditional}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        if is_real:
            named = scenario or study
            options["store"] = store or named.with_name(f"{named.stem}_predict.db")
            prediction = _from_real_runs(result, study, scenario, workers, options)
        else:
            prediction = result.predict(**{k: v for k, v in options.items() if v is not None})
    say(textwrap.fill(prediction.conditioning, 96))
    if draws is not None:
        write_csv(*_table_of_draws(draws_of(prediction)), draws)
    if output is None and sys.stdout.isatty():
        typer.echo(
            printable(prediction.summary().to_string(float_format="{:.4g}".format, na_rep=""))
        )
    elif output is not None or draws != STANDARD_OUTPUT:
        write_csv(*_table_of_summary(prediction), output or STANDARD_OUTPUT)
    _warn([str(warning.message) for warning in caught], result)


def scenarios(
    study: StudyFile,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="SCENARIO...", help="Files with a [simulator] or fixed parameters."),
    ],
    n: Annotated[
        int, typer.Option("-n", parser=count, metavar="INTEGER", help="Real runs of each.")
    ] = 100,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="CSV of each scenario and difference.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="A figure of them: PDF, SVG or PNG.")] = None,
    noise: Annotated[bool, typer.Option(help="Whether to add the error of measurement.")] = True,
    store: Annotated[
        Path | None, typer.Option(help="Keeps the runs; STUDY_scenarios.db by default.")
    ] = None,
    workers: Workers = None,
    seed: Annotated[int, typer.Option(help="Fixes the draws.")] = 0,
) -> None:
    """Continue the data under the study's own simulator, "usual", and under each scenario."""
    from bayesabc.cli.scenario import read_scenario
    from bayesabc.cli.study_file import open_study
    from bayesabc.findings import ReliabilityWarning
    from bayesabc.prediction.front import with_differences
    from bayesabc.reporting.canvas import detached
    from bayesabc.result import fitted_posterior

    check_destinations({"--output": output})
    figure = None if plot is None else writable("--plot", plot, FIGURE_FORMATS)
    if len(named := {"usual": None, **{file.stem: file for file in files}}) <= len(files):
        raise ValueError(
            'Each scenario is named by its file. Give them other names than "usual" and each other.'
        )
    result = open_study(study)[0].result()
    read = {
        name: read_scenario(study, file, fitted_posterior(result).parameters)
        for name, file in named.items()
    }
    place, simulators = read["usual"][1], {name: each[0] for name, each in read.items()}
    options: dict[str, Any] = {**_placement(place, workers), "noise": noise}
    options["store"] = store or study.with_name(f"{study.stem}_scenarios.db")
    with (
        warnings.catch_warnings(record=True) as caught,
        place.executor(options.get("workers")) as executor,
    ):
        warnings.simplefilter("always", ReliabilityWarning)
        found = result.scenarios(simulators, n, seed, executor=executor, **options)
    (say if output == STANDARD_OUTPUT else typer.echo)(printable(repr(found)))
    if output is not None:
        tables = {name: _table_of_summary(each) for name, each in with_differences(found).items()}
        rows = ([name, *row] for name, (_, own) in tables.items() for row in own)
        write_csv(["scenario", *tables["usual"][0]], rows, output)
    if figure is not None:
        with detached():
            save_figure(bayesabc.plot.prediction(found), figure)
        say(f"Wrote {figure}")
    _warn([str(warning.message) for warning in caught], result)


def _warn(doubts: list[str], result: "Result") -> None:
    for doubt in [*doubts, *result.diagnose()]:
        say(f"Warning: {doubt}")
    if any(doubt.startswith("Interrupted") for doubt in doubts):
        say("The same command resumes.")
        raise typer.Exit(INTERRUPTED)


def _placement(file: "study_file.StudyFile", workers: int | None) -> dict[str, Any]:
    keys = file.options.keys() & {"workers", "timeout", "progress"}
    return {key: file.options[key] for key in keys} | (
        {} if workers is None else {"workers": workers}
    )


def _check_options(is_real: bool, n: int | None, for_real_runs: dict[str, Any]) -> None:
    if is_real and n is None:
        raise ValueError("Say how many real runs to make, as in `-n 50`.")
    for option, value in for_real_runs.items():
        if value is not None and not is_real:
            raise ValueError(f"`{option}` is for real runs. Add `--simulate` or `--scenario`.")


def _from_real_runs(
    result: "Result", study: Path, scenario: Path | None, workers: int | None, options: Any
) -> "Prediction":
    from bayesabc.cli.scenario import read_scenario
    from bayesabc.result import fitted_posterior

    simulate, file = read_scenario(study, scenario, fitted_posterior(result).parameters)
    given = _placement(file, workers)
    with file.executor(given.get("workers")) as executor:
        return result.predict(simulate=simulate, executor=executor, **given, **options)


def _table_of_summary(prediction: "Prediction") -> tuple[list[str], Iterator[list[Any]]]:
    from bayesabc.data.labels import show

    table = prediction.summary()
    names = ["label" if name is None else show(name) for name in table.index.names]

    def cell(label: Any) -> Any:
        return label if isinstance(label, int | float) else show(label)

    labels = table.index.to_frame().itertuples(index=False, name=None)
    rows = zip(labels, table.to_numpy().tolist(), strict=True)
    return [*names, *table.columns], ([*map(cell, label), *values] for label, values in rows)


def _table_of_draws(draws: "Draws") -> tuple[list[str], Iterator[list[Any]]]:
    from bayesabc.data.layout import positions_of
    from bayesabc.data.naming import cell_names

    parameters = draws.parameters.itertuples(index=False, name=None)
    rows = zip(parameters, draws.values[:, positions_of(draws.layout)], strict=True)
    header = [*draws.parameters.columns, *cell_names(draws.layout, "output")]
    return header, ([*given, *values.tolist()] for given, values in rows)
