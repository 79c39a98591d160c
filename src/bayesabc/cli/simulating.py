"""The commands that add simulations to a study."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from bayesabc.cli.errors import count, say, show_result

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
StudyOrStore = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file or its store.")]
Tables = Annotated[
    list[Path], typer.Argument(metavar="TABLE...", help="CSV or .xlsx files; - is standard input.")
]
Workers = Annotated[int | None, typer.Option(help="Instead of the file's.")]

INTERRUPTED = 130


def run(
    study: StudyFile,
    budget: Annotated[
        int | None, typer.Option(parser=count, metavar="INTEGER", help="Instead of the file's.")
    ] = None,
    workers: Workers = None,
) -> None:
    """Run a study, or resume it, and print its posterior."""
    from bayesabc.cli.study_file import read_study_file

    given = {"budget": budget, "workers": workers}
    result = read_study_file(study).run({k: v for k, v in given.items() if v is not None})
    show_result(result)
    if result.stop_reason == "interrupted":
        say("Interrupted. The same command resumes.")
        raise typer.Exit(INTERRUPTED)


def ask(
    study: StudyOrStore,
    n: Annotated[
        int, typer.Option("-n", parser=count, metavar="INTEGER", help="How many new trials.")
    ] = 1,
    pending: Annotated[
        bool, typer.Option("--pending", help="List the trials still awaited, and ask for none.")
    ] = False,
) -> None:
    """Print the next simulations to run, as CSV: id, seed and the parameters."""
    from bayesabc.cli.study_file import open_study
    from bayesabc.problem.arguments import whole_number
    from bayesabc.problem.elements import flattened
    from bayesabc.reporting.spreadsheet import write_rows
    from bayesabc.study import campaign_of

    whole_number("-n", n, 1)
    opened, budget = open_study(study, create=not pending)
    room = n if budget is None else min(n, budget - campaign_of(opened).asked)
    if room < n and not pending:
        say(f"The budget of {budget} leaves room for {max(room, 0)} more. Raise it to go on.")
    trials = opened.pending if pending else opened.ask(room) if room > 0 else []
    rows = [[trial.id, trial.seed, *flattened(trial.params).values()] for trial in trials]
    write_rows(sys.stdout, ["id", "seed", *campaign_of(opened).parameters.inputs], rows)


def tell(study: StudyOrStore, tables: Tables) -> None:
    """Record results: columns id, then discrepancy or the summaries.

    NA, a status such as FAILED, or a message in a column named error marks a failed run. Columns
    of parameters and seeds must agree with the trials. The tables go in whole or not at all.
    """
    from bayesabc.cli.results import tell_tables
    from bayesabc.cli.study_file import open_study
    from bayesabc.study import campaign_of

    opened = open_study(study)[0]
    new, known = tell_tables(campaign_of(opened), tables)
    say(f"Recorded {new} results{f'; {known} were known already' if known else ''}. {opened!r}.")


def retry(
    study: StudyOrStore,
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID]...", help="Such as 7 20-35. By default, all that failed."),
    ] = None,
) -> None:
    """Have failed runs repeated, with their own parameters and seeds, at no cost to the budget."""
    from bayesabc.cli.study_file import open_store
    from bayesabc.problem.versions import id_ranges

    trials = open_store(study)[0].retry(_ids(ids) if ids else None)
    if not trials:
        say("No run has failed, so there is none to repeat.")
        return
    say(
        f"Pending again: {len(trials)} (ids {id_ranges(trial.id for trial in trials)}). "
        "`bayesabc run` repeats them, and `bayesabc ask --pending` lists them."
    )


def _ids(words: list[str]) -> list[int]:
    """Also as messages write them: `7, 20 to 35`."""
    from bayesabc.problem.limits import MOST_RUNS

    ids: list[int] = []
    for part in re.sub(r" *(-|to) *", "-", " ".join(words)).replace(",", " ").split():
        ends = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
        if ends is None or not int(ends[1]) <= int(ends[2] or ends[1]) <= MOST_RUNS:
            raise ValueError(f"{part!r} is no id, nor a range of them such as 20-35.")
        ids += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    if not ids:
        raise ValueError("Give the ids of the runs to repeat, or none to repeat all that failed.")
    return ids


def import_table(study: StudyOrStore, tables: Tables) -> None:
    """Add earlier simulations: columns for the parameters, then discrepancy or the summaries.

    Rows that the study already holds are skipped. The tables go in whole or not at all.
    """
    from bayesabc.cli.results import import_tables
    from bayesabc.cli.study_file import open_study
    from bayesabc.study import campaign_of

    opened = open_study(study, create=True)[0]
    new, known = import_tables(campaign_of(opened), tables)
    say(f"Added {new} simulations{f'; {known} were there already' if known else ''}. {opened!r}.")
