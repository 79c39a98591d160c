"""From text to a header and rows of cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

from bayesabc.problem.arguments import suggestion
from bayesabc.tables.decoding import read_limited, readings, split_sheet

MOST_BYTES = 200_000_000
MOST_ROWS = 100_000
MOST_COLUMNS = 10_000
HEADER_WITHIN = 50  # rows
DELIMITERS = ",;\t| "
COMMENT = r"#(?!N/A|[A-Z/0]+[!?])(?!#*$)|#$"  # but not a spreadsheet's #DIV/0! or ####
# By which an export keeps a spreadsheet from taking a name for a formula.
_GUARD = re.compile(r"(^|[;\t\r\n])'(?=[\s\"]*[=+\-@＝＋－＠])")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class ResultsTable:
    header: Row
    rows: list[Row]
    delimiter: str
    encoding: str

    def find(self, name: str) -> int | None:
        """The column of this name: exactly, else whatever its case, else whatever its spacing."""
        for form in (str, _folded, skeleton):
            found = [
                i for i, cell in enumerate(self.header.cells) if form(cell) == form(name) != ""
            ]
            if len(found) > 1:
                raise ValueError(
                    f"line {self.header.line}: {len(found)} columns are named {name!r}."
                )
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            hint = suggestion(name, self.header.cells).replace("Did you mean", "Is it")
            raise ValueError(f"line {self.header.line}: the header has no column {name!r}.{hint}")
        return column


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()


def skeleton(name: str) -> str:
    """R turns `s[0]` into `s.0.`, and people write `days in bed` for `days_in_bed`."""
    return " ".join(re.findall(r"[^\W_]+", _folded(name)))


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything."""
    if delimiter == " ":
        text = re.sub(r"(?m)[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS:
                raise ValueError(f"line {start}: over the limit of {MOST_COLUMNS:,} columns.")
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start}: {error}. Is a quote left open?") from None


def read_grid(path: Path, names: Sequence[str]) -> ResultsTable:
    """The header is the early row that holds most of `names`, under any delimiter and code page."""
    wanted, best = {skeleton(name) or name for name in names}, None
    path, sheet = split_sheet(path)
    for encoding, text in readings(read_limited(path, MOST_BYTES), sheet):
        if text.count("\n") > 10 * MOST_ROWS:
            raise ValueError(f"over the limit of {MOST_ROWS:,} rows.")
        start = "\n".join(text.split("\n", MOST_COLUMNS)[:MOST_COLUMNS])[: 10**7]
        for delimiter in DELIMITERS:
            for row, last_line in _early_rows(start, delimiter):
                matches = len(wanted & {skeleton(cell) or cell for cell in row.cells})
                # Among equals, a header is the row that splits, and a real delimiter beats spaces.
                merit = matches, len(row.cells) > 1, delimiter != " "
                if matches and (best is None or merit > best[0]):
                    best = merit, encoding, text, delimiter, row, last_line
    if best is None:
        listed = ", ".join(names[:6])
        raise ValueError(f"line 1: found no header. It should name columns such as {listed}.")
    _, encoding, text, delimiter, header, last_line = best
    if delimiter == " " and header.cells[0] == "#":  # as NumPy and gnuplot write a header
        header = Row(header.line, header.cells[1:])
    lines = text.split("\n")
    text = "\n" * last_line + "\n".join(lines[last_line:])
    rows = [
        row
        for row in islice(split_rows(text, delimiter), MOST_ROWS + 1)
        if row.cells != header.cells and not re.match(COMMENT, row.cells[0])
    ]
    if len(rows) > MOST_ROWS:
        raise ValueError(f"over the limit of {MOST_ROWS:,} rows.")
    cells = [_GUARD.sub(r"\1", cell) for cell in header.cells]
    rows = _aligned(header, rows, delimiter, lines)
    return ResultsTable(Row(header.line, cells), rows, delimiter, encoding)


def _early_rows(text: str, delimiter: str) -> Iterator[tuple[Row, int]]:
    """Each with its last line. A quote left open may be a stray one in a title, or may hold a name
    that goes on in the next line, so both are tried."""
    lines = text.split("\n")
    filled = (number for number, line in enumerate(lines, 1) if line.strip(",;\t "))
    for number in islice(filled, HEADER_WITHIN):
        quotes = accumulate(line.count('"') for line in lines[number - 1 :])
        closed = next((last for last, count in enumerate(quotes, number) if count % 2 == 0), number)
        for last in dict.fromkeys([number, closed]):
            if len(record := "\n".join(lines[number - 1 : last])) < 10**6:
                try:
                    rows = list(split_rows(record, delimiter))
                except ValueError as error:
                    if "columns" in str(error):
                        raise ValueError(
                            f"line {number}: {str(error).partition(': ')[2]}"
                        ) from None
                else:
                    yield from [(Row(number, rows[0].cells), last)] if len(rows) == 1 else []


def _aligned(header: Row, rows: list[Row], delimiter: str, lines: list[str]) -> list[Row]:
    width = len(header.cells)
    if rows and all(len(row.cells) == width + 1 for row in rows) and any(r.cells[-1] for r in rows):
        # R's write.table gives row names no header. Unquoted decimal commas look the same.
        quoted = all(lines[row.line - 1].lstrip().startswith('"') for row in rows)
        pointed = any(re.fullmatch(r"[-+]?\d*\.\d+(e.*)?", c) for r in rows for c in r.cells[1:])
        counted = [row.cells[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
        if quoted or (counted and len(rows) > 1 and (delimiter != "," or pointed)):
            return [Row(row.line, row.cells[1:]) for row in rows]
    named = max(index for index, cell in enumerate(header.cells) if cell) + 1
    for row in rows:
        if any(row.cells[width:]) or (delimiter == " " and len(row.cells) < named):
            cause = " With decimal commas, separate by semicolons." if delimiter == "," else ""
            raise ValueError(
                f"line {row.line}: {len(row.cells)} cells, but the header has {width}.{cause}"
            )
        if len(row.cells) < width - 1 and any("\n" in cell for cell in row.cells):
            raise ValueError(f"line {row.line}: a quote is left open.")
    return [Row(row.line, (row.cells + [""] * width)[:width]) for row in rows]
