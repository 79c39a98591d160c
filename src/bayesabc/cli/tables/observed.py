"""Observed summaries from a file: names over values, names beside values, or values alone."""

import re
from pathlib import Path

from bayesabc.cli.errors import blaming
from bayesabc.cli.tables.decoding import decode_unicode, read_limited
from bayesabc.cli.tables.grid import COMMENT, Row, split_rows
from bayesabc.cli.tables.numbers import Numerals
from bayesabc.problem.numerals import MISSING

MOST_BYTES = 5_000_000


def read_observed(path: Path) -> dict[str, float] | list[float]:
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        # Only the names can suffer from a wrong guess at a code page, and they are mere labels.
        text = decode_unicode(data) or data.decode("cp1252", errors="replace").replace("\r", "\n")
        text = re.sub(f"(?m)^(({COMMENT}).*|sep=.)$", "", text)
        delimiter = _delimiter(text)
        rows = _without_margins(list(split_rows(text, delimiter)))
        first = next((i for i, row in enumerate(rows) if any(map(_is_value, row.cells))), None)
        if first is None:
            raise ValueError("found no numbers.")
        above, rows = rows[first - 1].cells if first else [], rows[first:]
        if len(rows) == 1 and len(above) > 1 and len(rows[0].cells) == len(above) + 1:
            if re.search(r'(?m)^\s*"[^"]*"', text.split("\n")[rows[0].line - 1]):  # R's row name
                rows = [Row(rows[0].line, rows[0].cells[1:])]
        elif (
            above[:1] == [""]
            and not any(row.cells[0] == "" for row in rows)
            and (len(above) > 2 or _is_value(rows[0].cells[0]))
        ):
            above, rows = above[1:], [Row(row.line, row.cells[1:]) for row in rows]
        return _interpreted(above, rows, delimiter)


def _interpreted(
    above: list[str], rows: list[Row], delimiter: str
) -> dict[str, float] | list[float]:
    number = Numerals((c for row in rows for c in row.cells if _is_value(c)), delimiter)

    def values(row: Row, cells: list[str]) -> list[float]:
        with blaming(f"line {row.line}"):
            return [number(cell) for cell in cells]

    if all(len(row.cells) == 2 and not _is_value(row.cells[0]) for row in rows):
        names, numbers = [r.cells[0] for r in rows], [values(r, r.cells[1:])[0] for r in rows]
    elif len(above) > 1 and len(rows) == 1:
        names, numbers = above, values(rows[0], rows[0].cells)
        if len(names) != len(numbers):
            raise ValueError(
                f"line {rows[0].line}: {len(numbers)} values under {len(names)} names."
            )
    elif len(rows) == 1 or all(len(row.cells) == 1 for row in rows):
        if delimiter == "," and re.fullmatch(r"-?\d+,\d+", ",".join(rows[0].cells)):
            raise ValueError(
                f"line {rows[0].line}: {','.join(rows[0].cells)} could be one number or two. "
                "Use decimal points, or put names above the values."
            )
        return [value for row in rows for value in values(row, row.cells)]
    else:
        raise ValueError(
            f"line {rows[1].line}: expected one row or one column of values, with or without "
            "names. A column needs decimal points."
        )
    if len(set(names)) < len(names) or not all(names):
        raise ValueError(f"line {rows[0].line}: each value needs a name of its own.")
    return dict(zip(names, numbers, strict=True))


def _delimiter(text: str) -> str:
    last = re.sub(r'"[^"]*"', "", text.strip().rpartition("\n")[2])
    return next((mark for mark in ";\t," if mark in last), " " if " " in last.strip() else ";")


def _without_margins(rows: list[Row]) -> list[Row]:
    """Without the empty columns that a spreadsheet leaves on either side."""
    used = [i for row in rows for i, cell in enumerate(row.cells) if cell]
    trimmed = [Row(row.line, row.cells[min(used) :]) for row in rows]
    for row in trimmed:
        while not row.cells[-1]:
            row.cells.pop()
    return trimmed


def _is_value(cell: str) -> bool:
    digits = re.fullmatch(r"['=\"]*[-+−]?[\d.,'’\s]*\d[.,]?([edED][-+]?\d+)?\"?", cell)
    return digits is not None or cell.lower() in MISSING
