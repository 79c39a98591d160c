"""`bayesabc compare`."""

from pathlib import Path
from typing import Annotated

import typer

from bayesabc.cli.errors import printable, say
from bayesabc.cli.exporting import STANDARD_OUTPUT, write_table
from bayesabc.cli.inspecting import Threshold


def compare(
    studies: Annotated[
        list[Path],
        typer.Argument(metavar="STUDY...", help="A study file or a store for each model."),
    ],
    threshold: Threshold = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table alone, as CSV.")] = False,
) -> None:
    """Say which model the data favour. Costs no simulation."""
    from bayesabc import comparison
    from bayesabc.cli.study_file import open_study
    from bayesabc.tables.blame import blaming

    if len({path.resolve() for path in studies}) < max(len(studies), 2):
        raise ValueError("Give two or more different studies, one for each model.")
    opened = [open_study(path)[0] for path in studies]
    results = {}
    for name, path, study in zip(_names(studies), studies, opened, strict=True):
        with blaming(path):
            results[name] = study.result(threshold)
    table = comparison.compare(results)
    if not csv:
        typer.echo(printable(str(table)))
        return
    write_table(table.reset_index(), STANDARD_OUTPUT)
    for note in table.attrs["notes"]:
        say(note)


def _names(paths: list[Path]) -> list[str]:
    """The files' names if they differ, else their folders', else the whole paths."""
    for names in ([path.stem for path in paths], [path.resolve().parent.name for path in paths]):
        if len(set(names)) == len(paths):
            return names
    return list(map(str, paths))
