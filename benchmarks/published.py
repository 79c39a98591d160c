"""The results that the manual shows. Each is a small file, from which its table is written.

In a page, a table follows the line `<!-- results: NAME -->`. `NAME; COLUMN; COLUMN` shows only
those columns, and `NAME beside OTHER` adds to its rows the columns of another result.
"""

import argparse
import json
import re
from pathlib import Path

import pandas as pd

from benchmarks.cache import SOURCE
from benchmarks.tables import markdown

RESULTS = Path(__file__).with_name("results")
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLE = re.compile(r"(?m)^(<!-- results: (.+) -->\n\n)(?:\|.*\n)*")


def publish(name: str, table: pd.DataFrame) -> None:
    """Keep a whole experiment's table, with the version of the source that gave it."""
    rows = json.loads(table.reset_index().round(3).to_json(orient="records"))
    lines = ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows)
    (RESULTS / f"{name}.json").write_text(
        f'{{"source": "{SOURCE}", "rows": [\n{lines}\n]}}\n', "utf-8"
    )
    renew_pages()


def published(name: str) -> pd.DataFrame:
    rows = pd.DataFrame(json.loads((RESULTS / f"{name}.json").read_text("utf-8"))["rows"])
    return rows.set_index(rows.columns[0])


def show(name: str, table: pd.DataFrame, is_whole: bool) -> None:
    """Print a table, and publish it if the experiment was run at its full size."""
    print(markdown(table), flush=True)
    if is_whole:
        publish(name, table)


def at_defaults(parser: argparse.ArgumentParser, options: argparse.Namespace, *names: str) -> bool:
    return all(getattr(options, name) == parser.get_default(name) for name in names)


def parts_of(request: str) -> tuple[list[str], list[str]]:
    """The results and the columns that a page asks for."""
    names, *columns = request.split("; ")
    return names.split(" beside "), columns


def with_results(page: str) -> str:
    def table(found: re.Match[str]) -> str:
        (first, *others), columns = parts_of(found[2])
        cells = published(first)
        for other in others:
            cells = cells.join(published(other))
        cells = cells[columns or cells.columns].astype(object)
        return found[1] + markdown(cells.where(cells.notna(), ""))

    return TABLE.sub(table, page)


def renew_pages() -> None:
    for page in PAGES:
        if (renewed := with_results(text := page.read_text("utf-8"))) != text:
            page.write_text(renewed, "utf-8")


if __name__ == "__main__":
    renew_pages()
