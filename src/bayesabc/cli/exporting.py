"""Tables, written to a file or to standard output."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesabc._files import replacing
from bayesabc.cli.errors import say, writable

if TYPE_CHECKING:
    import pandas as pd

STANDARD_OUTPUT = Path("-")


def check_destinations(tables: Mapping[str, Path | None]) -> None:
    """Before the work. `tables` gives the file of each option."""
    for option, path in tables.items():
        if path is not None and len(alike := [o for o in tables if tables[o] == path]) > 1:
            raise ValueError(f"`{alike[0]}` and `{alike[1]}` name one file. Give each its own.")
        if path is not None and path != STANDARD_OUTPUT:
            writable(option, path, (".csv", ".txt"))


def write_table(table: "pd.DataFrame", path: Path) -> None:
    write_csv(table.columns.tolist(), table.itertuples(index=False, name=None), path)


def write_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], path: Path) -> None:
    from bayesabc.reporting.spreadsheet import write_rows

    if path == STANDARD_OUTPUT:
        write_rows(sys.stdout, header, rows)
        return
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        write_rows(file, header, rows)
    say(f"Wrote {path}")


def save_figure(figure: Any, path: Path, dpi: int = 300) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=dpi)
