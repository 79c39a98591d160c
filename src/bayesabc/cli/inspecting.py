"""The commands that read a study. All of them work while it runs."""

from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import bayesabc
from bayesabc._files import replacing
from bayesabc.cli.demo import FIGURE_FORMATS
from bayesabc.cli.errors import count, printable, say, show_result, writable
from bayesabc.cli.exporting import (
    STANDARD_OUTPUT,
    check_destinations,
    save_figure,
    write_csv,
    write_table,
)
from bayesabc.cli.simulating import StudyOrStore

Threshold = Annotated[float | None, typer.Option(help="Another threshold; costs no simulation.")]
Surrogate = Annotated[str | None, typer.Option(help="auto, summaries, focused or global.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The file to write.")]


class Kind(StrEnum):
    PREDICTION = "prediction"
    FIELD = "field"
    POSTERIOR = "posterior"
    MARGINALS = "marginals"
    SIMULATIONS = "simulations"
    HISTORY = "history"
    FIT = "fit"
    SUMMARIES = "summaries"
    RESIDUALS = "residuals"


def _open(path: Path) -> "tuple[bayesabc.Study, int | None]":
    from bayesabc.cli.study_file import open_study

    return open_study(path)


def status(study: StudyOrStore) -> None:
    """Say how far a study has come."""
    from bayesabc.cli.study_file import NotStarted, open_store
    from bayesabc.reporting.text import grouped_failures
    from bayesabc.study import campaign_of

    try:
        opened, budget = open_store(study)
    except NotStarted as error:
        typer.echo(error)
        return
    ledger = campaign_of(opened).ledger
    table, driver = opened.simulations, ledger.driver()
    counts = Counter(table["status"])
    facts = {
        "parameters": ", ".join(campaign_of(opened).parameters.entries),
        "running": f"yes, process {driver['pid']} on {driver['host']}" if driver else "no",
        "budget": budget or ledger.notes.get("run", {}).get("budget", "none"),
        **{name: counts[name] for name in ("done", "failed", "timeout")},
        "pending": len(opened.pending),
    }
    if reused := campaign_of(opened).reused:
        facts["reused"] = f"{len(reused)} of these, at no cost to the budget"
    if table["seconds"].notna().any():
        facts["seconds"] = f"{table['seconds'].median():.3g} for a typical simulation"
    for name, fact in facts.items():
        typer.echo(printable(f"{name:<12}{fact}"))
    for failure in grouped_failures(table)[:3]:
        typer.echo(printable(f"{failure.count} like id {failure.id}: {failure.headline}"))


def summary(
    study: StudyOrStore,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table alone, as CSV.")] = False,
) -> None:
    """Print the posterior, and any reasons to doubt it."""
    result = _open(study)[0].result(threshold, surrogate=surrogate)
    if not csv:
        show_result(result)
        return
    write_table(result.summary().reset_index(), STANDARD_OUTPUT)
    for finding in result.diagnose():
        say(f"Warning: {finding}")


def report(
    study: StudyOrStore,
    output: Output = None,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Write one self-contained HTML page; STUDY.html by default."""
    from bayesabc.reporting.page import write_page
    from bayesabc.result import fitted_posterior

    output = writable("--output", output or study.with_suffix(".html"), (".html", ".htm"))
    result = _open(study)[0].result(threshold, surrogate=surrogate)
    write_page(fitted_posterior(result), output)
    say(f"Wrote {output}")


def plot(
    study: StudyOrStore,
    kind: Annotated[Kind, typer.Argument(help="Which figure.")] = Kind.POSTERIOR,
    output: Output = None,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A parameter, or a column of the data. Repeat for more."),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TEXT", help="Such as 'rate=rate (per day)'. Repeat for more."),
    ] = None,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Save a figure as PDF, SVG or PNG; STUDY_KIND.pdf by default."""
    from bayesabc.reporting.canvas import detached

    output = writable(
        "--output", output or study.with_name(f"{study.stem}_{kind}.pdf"), FIGURE_FORMATS
    )
    options: dict[str, Any] = {"labels": dict(map(_name_and_text, label or ()))}
    if show and kind is Kind.SUMMARIES:
        raise ValueError("The plot `summaries` shows them all. Leave out `--show`.")
    if show and kind is Kind.FIELD:
        options["name"] = show[-1]
    elif show:
        options["outputs" if kind in (Kind.PREDICTION, Kind.RESIDUALS) else "parameters"] = show
    result = _open(study)[0].result(threshold, surrogate=surrogate)
    with detached():
        save_figure(getattr(bayesabc.plot, kind)(result, **options), output)
    say(f"Wrote {output}")


def _name_and_text(label: str) -> tuple[str, str]:
    name, equals, text = label.partition("=")
    if not equals:
        raise ValueError(
            f"`--label` is {label!r}. Write a name, = and the text, as in 'k=k (1/s)'."
        )
    return name.strip(), text


def export(
    study: StudyOrStore,
    samples: Annotated[Path | None, typer.Option(help="CSV of posterior draws.")] = None,
    simulations: Annotated[Path | None, typer.Option(help="CSV of every simulation.")] = None,
    outputs: Annotated[Path | None, typer.Option(help="CSV of all that each run returned.")] = None,
    netcdf: Annotated[Path | None, typer.Option(help="NetCDF for ArviZ.")] = None,
    n: Annotated[
        int, typer.Option("-n", parser=count, metavar="INTEGER", help="How many draws.")
    ] = 4000,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Write draws or simulations. - is standard output, where the draws go by default."""
    from bayesabc.problem.arguments import whole_number
    from bayesabc.problem.limits import MOST_DRAWS
    from bayesabc.problem.run_outputs import labelled_values
    from bayesabc.study import campaign_of

    whole_number("-n", n, 4, MOST_DRAWS)
    if not (samples or simulations or outputs or netcdf):
        samples = STANDARD_OUTPUT
    check_destinations({"--samples": samples, "--simulations": simulations, "--outputs": outputs})
    if netcdf:
        writable("--netcdf", netcdf, (".nc", ".netcdf"))
    opened = _open(study)[0]
    if simulations:
        write_table(
            campaign_of(opened).record().table(campaign_of(opened).parameters, with_summaries=True),
            simulations,
        )
    if outputs:
        write_csv(["id", "label", "value"], labelled_values(campaign_of(opened).record()), outputs)
    if samples or netcdf:
        result = opened.result(threshold, surrogate=surrogate)
        if samples:
            write_table(result.sample(n), samples)
        if netcdf:
            with replacing(netcdf) as draft:
                result.to_arviz(n).to_netcdf(str(draft))
            say(f"Wrote {netcdf}")
