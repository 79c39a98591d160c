"""The commands that read a study. All of them work while it runs."""

import sys
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import bayesabc
from bayesabc.cli.demo import FIGURE_FORMATS
from bayesabc.cli.errors import printable, say, writable
from bayesabc.cli.simulating import StudyOrStore

if TYPE_CHECKING:
    import pandas as pd

Threshold = Annotated[float | None, typer.Option(help="Another threshold; costs no simulation.")]
Surrogate = Annotated[str | None, typer.Option(help="auto, summaries, focused or global.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The file to write.")]

STANDARD_OUTPUT = Path("-")


class Kind(StrEnum):
    POSTERIOR = "posterior"
    MARGINALS = "marginals"
    SIMULATIONS = "simulations"
    HISTORY = "history"
    FIT = "fit"
    SUMMARIES = "summaries"


def _open(path: Path) -> "tuple[bayesabc.Study, int | None]":
    from bayesabc.cli.study_file import open_study

    return open_study(path)


def status(study: StudyOrStore) -> None:
    """Say how far a study has come."""
    from bayesabc.cli.study_file import NotStarted
    from bayesabc.reporting.text import grouped_failures
    from bayesabc.study import campaign_of

    try:
        opened, budget = _open(study)
    except NotStarted as error:
        typer.echo(error)
        return
    ledger = campaign_of(opened).ledger
    table, driver = opened.simulations, ledger.driver()
    counts = Counter(table["status"])
    facts = {
        "parameters": ", ".join(opened.names),
        "running": f"yes, process {driver['pid']} on {driver['host']}" if driver else "no",
        "budget": budget or ledger.notes.get("run", {}).get("budget", "none"),
        **{name: counts[name] for name in ("done", "failed", "timeout")},
        "pending": len(opened.pending),
    }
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
        typer.echo(printable(repr(result)))
        return
    _write_table(result.summary().reset_index(), STANDARD_OUTPUT)
    for finding in result.diagnose():
        say(f"Warning: {finding}")


def report(
    study: StudyOrStore,
    output: Output = None,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Write one self-contained HTML page; STUDY.html by default."""
    output = writable("--output", output or study.with_suffix(".html"), (".html", ".htm"))
    _open(study)[0].result(threshold, surrogate=surrogate).report(output)
    say(f"Wrote {output}")


def plot(
    study: StudyOrStore,
    kind: Annotated[Kind, typer.Argument(help="Which figure.")] = Kind.POSTERIOR,
    output: Output = None,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Save a figure as PDF, SVG or PNG; STUDY_KIND.pdf by default."""
    from bayesabc.reporting.canvas import detached

    output = writable(
        "--output", output or study.with_name(f"{study.stem}_{kind}.pdf"), FIGURE_FORMATS
    )
    result = _open(study)[0].result(threshold, surrogate=surrogate)
    with detached():
        getattr(bayesabc.plot, kind)(result).savefig(output, dpi=300)
    say(f"Wrote {output}")


def export(
    study: StudyOrStore,
    samples: Annotated[Path | None, typer.Option(help="CSV of posterior draws.")] = None,
    simulations: Annotated[Path | None, typer.Option(help="CSV of every simulation.")] = None,
    netcdf: Annotated[Path | None, typer.Option(help="NetCDF for ArviZ.")] = None,
    n: Annotated[int, typer.Option("-n", min=4, help="How many draws.")] = 4000,
    threshold: Threshold = None,
    surrogate: Surrogate = None,
) -> None:
    """Write draws or simulations. - is standard output, where the draws go by default."""
    from bayesabc.study import campaign_of

    if not (samples or simulations or netcdf):
        samples = STANDARD_OUTPUT
    if samples is not None and samples == simulations:
        raise ValueError("`--samples` and `--simulations` name one file. Give each its own.")
    for option, path in {"--samples": samples, "--simulations": simulations}.items():
        if path not in (None, STANDARD_OUTPUT):
            writable(option, path, (".csv", ".txt"))
    if netcdf:
        writable("--netcdf", netcdf, (".nc", ".netcdf"))
    opened = _open(study)[0]
    if simulations:
        _write_table(
            campaign_of(opened).record().table(opened.names, with_summaries=True), simulations
        )
    if samples or netcdf:
        result = opened.result(threshold, surrogate=surrogate)
        if samples:
            _write_table(result.sample(n), samples)
        if netcdf:
            result.to_arviz(n).to_netcdf(str(netcdf))
            say(f"Wrote {netcdf}")


def _write_table(table: "pd.DataFrame", path: Path) -> None:
    from bayesabc.reporting.spreadsheet import write_rows

    rows = table.astype(object).to_numpy().tolist()
    if path == STANDARD_OUTPUT:
        write_rows(sys.stdout, table.columns.tolist(), rows)
        return
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        write_rows(file, table.columns.tolist(), rows)
    say(f"Wrote {path}")
