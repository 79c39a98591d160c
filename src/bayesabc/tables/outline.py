"""Where in a data file the table lies: below titles, above notes, and inside empty margins."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from bayesabc.tables.grid import COMMENT, Row, split_rows
from bayesabc.tables.numbers import is_datum, is_gap, is_value

TOTAL = re.compile(
    r"(?i)((grand|sub)[- ]?)?(totals?|totaal|totale|sum|summe|somme|suma|gesamt|insgesamt)\b.{0,12}"
)
_NUMBER_AS_WORD = re.compile(r"(?i)(?<![\w\[.-])\d|^[-+]?inf(inity)?$")


@dataclass(frozen=True)
class Outline:
    header: list[str] | None
    rows: list[Row]
    """All of one length, which is the header's."""
    delimiter: str | None
    """None for a single column."""
    empty_lines: list[int]
    """Between the first row and the last."""
    doubts: list[str]
    """Where the first value might have been taken for something else."""

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def only(self, columns: list[int]) -> "Outline":
        header = None if self.header is None else [self.header[index] for index in columns]
        rows = [Row(row.line, [row.cells[index] for index in columns]) for row in self.rows]
        return replace(self, header=header, rows=rows)


def outline_of(text: str, delimiter: str | None = None, skip_total: bool = False) -> Outline:
    lines = re.sub(r'(?m)^""$', "NA", text).split("\n")  # a lone column's gap, as pandas writes it
    comments = {
        n: line for n, line in enumerate(lines, 1) if re.match(f"{COMMENT}|sep=.$|```", line)
    }
    lines = ["" if n in comments else line for n, line in enumerate(lines, 1)]
    delimiter = delimiter or _delimiter(lines)
    found = list(split_rows("\n".join(lines), delimiter or ";"))
    if delimiter == "," and _is_one_column_with_decimal_commas(*_header_and_body(found)):
        delimiter, found = None, list(split_rows("\n".join(lines), ";"))
    header, rows = _header_and_body(found)
    rows = _without_footer([row for row in rows if header is None or row.cells != header.cells])
    if len(rows) > 1 and is_datum(_filled(rows[0])[0]):
        rows = _without_total(rows, skip_total)
    header = header or _commented_header(comments, rows, delimiter)
    names, rows = _squared(header, rows, delimiter, lines)
    used = {row.line for row in rows} | comments.keys()
    between = (n for n in range(rows[0].line, rows[-1].line) if n not in used)
    empty = [n for n in between if not lines[n - 1].strip(' \t,;|"')]
    doubts = [] if header is None else _doubts(found, header, rows[0], comments.keys())
    return Outline(names, rows, delimiter, empty, doubts)


def _delimiter(lines: list[str]) -> str | None:
    """The mark that most lines with numbers have, or else the last."""
    bare = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines if re.search(r"\d", line)]
    for sample in (bare, bare[-1:]):
        for mark in ";\t,| ":
            if 2 * sum(mark in line for line in sample) > len(sample):
                return mark
    return None


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_text(row: Row) -> bool:
    return not any(map(is_datum, row.cells))


def _header_and_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    rows = _without_preamble(rows)
    first = next((index for index, row in enumerate(rows) if not _is_text(row)), None)
    if first is None:
        raise ValueError("found no numbers.")
    if _heads_row_names(rows[first], rows[first + 1 :]) or _heads_numbered_columns(rows[first:]):
        return rows[first], rows[first + 1 :]
    widest_first = sorted(rows[first:], key=lambda row: -len(_filled(row)))
    width = next(len(_filled(row)) for row in widest_first if not _is_text(row))
    # A header may leave the column of row names unnamed.
    for least in (width, max(width - 1, 1), 2):
        for index in reversed(range(first)):
            if len(_filled(rows[index])) >= least and not _is_spoilt_data(rows, index):
                return rows[index], rows[index + 1 :]
    return None, rows[first:]


def _has_twin_above(rows: list[Row], index: int) -> bool:
    """Whether the row right above could as well be the header."""
    above, row = rows[index - 1], rows[index]
    return above.line == row.line - 1 and len(_filled(above)) == len(_filled(row))


def _is_spoilt_data(rows: list[Row], index: int) -> bool:
    """Such as `about 10`, right below the header."""
    return _has_twin_above(rows, index) and any(map(_NUMBER_AS_WORD.search, rows[index].cells))


def _doubts(found: list[Row], header: Row, first: Row, comments: Collection[int]) -> list[str]:
    doubts, is_one_column = [], len(header.cells) == len(first.cells) == 1
    has_twin = header in found and _has_twin_above(found, found.index(header))
    if has_twin or (is_one_column and _NUMBER_AS_WORD.search(_filled(header)[0])):
        doubts.append(f"Line {header.line}, {_filled(header)[-1]!r}, is read as the header.")
    skipped = [line for line in range(header.line + 1, first.line) if line not in comments]
    if is_one_column and skipped:
        doubts.append(f"Line {skipped[0]} is skipped. If a value is missing there, write NA.")
    return doubts


def _without_preamble(rows: list[Row]) -> list[Row]:
    """Lines such as `Exported,2024-03-05`, set off by an empty line from a header below them."""
    for index, (above, row, below) in enumerate(zip(rows, rows[1:], rows[2:], strict=False), 1):
        if is_datum(_filled(above)[0]):
            break
        is_header = _is_text(row) and len(_filled(row)) > 1 and is_datum(_filled(below)[0])
        if is_header and row.line > above.line + 1:
            return rows[index:]
    return rows


def _heads_row_names(row: Row, below: list[Row]) -> bool:
    """As in `,0`, which pandas writes above a Series without a name."""
    counts = [str(index) for index in range(len(row.cells) - 1)]
    return row.cells == ["", *counts] and bool(below) and all(other.cells[0] for other in below)


def _heads_numbered_columns(rows: list[Row]) -> bool:
    """As in `date,101,102`: a name above dates or numbers, and then the numbers of sites."""
    (name, *others), below = rows[0].cells, [row.cells[0] for row in rows[1:3]]
    are_names = all(cell.isdecimal() or not is_datum(cell) for cell in others)
    is_name = bool(re.fullmatch(r"[^\W\d].*", name)) and not is_datum(name) and not is_gap(name)
    is_full = len(below) == 2 and len(rows[0].cells) == len(rows[1].cells) > 2
    return (
        is_name
        and is_full
        and are_names
        and len(set(others)) == len(others)
        and all(map(is_datum, below))
    )


def _is_one_column_with_decimal_commas(header: Row | None, rows: list[Row]) -> bool:
    if header is not None and len(header.cells) > 1:
        return False
    if not all(is_value(",".join(row.cells)) and len(row.cells) <= 2 for row in rows):
        return False
    if any(len(row.cells) == 1 for row in rows):
        return True
    # Under a title, 1,10 and 2,12 may be days and counts.
    wholes = [int(row.cells[0]) for row in rows if row.cells[0].isdecimal()]
    return header is not None and wholes != sorted(set(wholes))


def _without_footer(rows: list[Row]) -> list[Row]:
    last = max(index for index, row in enumerate(rows) if not _is_text(row))
    # Beside dates or numbers, a note cannot be a row whose values are missing.
    has_no_names = is_datum(_filled(rows[0])[0]) and len(_filled(rows[last])) > 1
    for index in range(last + 1, len(rows)):
        is_narrower = len(rows[index].cells) == 1 < len(rows[last].cells)
        if has_no_names or is_narrower or rows[index].line > rows[index - 1].line + 1:
            return rows[:index]
    return rows


def _without_total(rows: list[Row], skip: bool) -> list[Row]:
    if not TOTAL.fullmatch(word := _filled(rows[-1])[0]):
        return rows
    if skip:
        return rows[:-1]
    raise ValueError(
        f"line {rows[-1].line}: {word!r} is a total, not an observation. Delete that row, or begin "
        "it with #."
    )


def _commented_header(
    comments: dict[int, str], rows: list[Row], delimiter: str | None
) -> Row | None:
    """As NumPy writes one. A single row or column needs none."""
    line = rows[0].line - 1
    if len(rows) == 1 or delimiter is None or line not in comments:
        return None
    header = next(split_rows(comments[line].lstrip("# "), delimiter), None)
    fits = header is not None and _is_text(header) and len(header.cells) == len(rows[0].cells) > 1
    return header if fits else None


def _squared(
    header: Row | None, rows: list[Row], delimiter: str | None, lines: list[str]
) -> tuple[list[str] | None, list[Row]]:
    """Without empty margins, and with gaps at the end of short rows."""
    names = None if header is None else header.cells
    width = max(_extent(row.cells) for row in rows)
    if header is not None and _extent(header.cells) < width:
        names = _names_above_wider_rows(header, rows, width, delimiter, lines)
    elif header is not None and width == 1 and len(rows) > 1 and len(rows[0].cells) == 1:
        names = header.cells if len(header.cells) == 1 else None  # a title with a comma in it
    width = max(width, _extent(names or []))
    for row in rows:
        cannot_be_gaps = delimiter == " " or (len(rows) == 1 and names is not None)
        if len(row.cells) < width and cannot_be_gaps:
            raise ValueError(
                f"line {row.line}: {len(row.cells)} values under {width} names. Write NA for one "
                "that is missing."
            )
    table = [names or [], *(row.cells for row in rows)]
    used = [i for i in range(width) if any(i < len(cells) and cells[i] for cells in table)]
    if names is None and len(rows) == 1:  # here an empty cell is a gap
        used = list(range(used[0], width))

    def cut(cells: list[str]) -> list[str]:
        return [cells[i] if i < len(cells) else "" for i in used]

    return None if names is None else cut(names), [Row(row.line, cut(row.cells)) for row in rows]


def _names_above_wider_rows(
    header: Row, rows: list[Row], width: int, delimiter: str | None, lines: list[str]
) -> list[str] | None:
    named = _extent(header.cells)
    quoted = all(lines[row.line - 1].lstrip().startswith('"') for row in rows)
    if quoted and named == width - 1 and not lines[rows[0].line - 1].rstrip().endswith('"'):
        return ["", *header.cells]  # R gives its row names no header
    is_counted = [row.cells[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
    if is_counted and named == width - 1 > 1 and len(rows) > 1 and delimiter != ",":
        return ["", *header.cells]  # the same, with quote=FALSE
    if len(_filled(header)) == 1:
        return None  # a title
    row = next(row for row in rows if _extent(row.cells) > named)
    cause = " With decimal commas, separate by semicolons." if delimiter == "," else ""
    raise ValueError(f"line {row.line}: {_extent(row.cells)} values under {named} names.{cause}")


def _extent(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
