"""What the user says of a data file's layout, so that it need not be guessed."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from bayesabc.tables.columns import roles_of
from bayesabc.tables.grid import Row
from bayesabc.tables.outline import Outline

_NINES = re.compile(r"(-9{3,}|9{4,})([.,](9+|0+))?")
OUTLYING = 10.0  # times the largest of the column's other values


@dataclass(frozen=True)
class StatedLayout:
    values: Sequence[str] | None = None
    """The only columns to compare."""
    missing: Sequence[str | float] = ()
    """The codes that stand for a gap."""

    def applied(self, table: Outline, scales: Collection[str]) -> Outline:
        """The columns named in `scales` are kept in any case."""
        return self._narrowed(self._with_gaps(table), scales)

    def _with_gaps(self, table: Outline) -> Outline:
        if not self.missing:
            return table
        labels, codes = roles_of(table).labels, {_meaning(str(code)) for code in self.missing}

        def cleared(row: Row) -> Row:
            gaps = {i for i, cell in enumerate(row.cells) if _meaning(cell) in codes} - {*labels}
            return Row(row.line, ["NA" if i in gaps else cell for i, cell in enumerate(row.cells)])

        return replace(table, rows=[cleared(row) for row in table.rows])

    def _narrowed(self, table: Outline, scales: Collection[str]) -> Outline:
        """The columns of values keep their standard errors, and the rows their labels."""
        if self.values is None:
            return table
        header = table.header or []
        if absent := [name for name in self.values if name not in header]:
            has = (
                f"Its columns are {', '.join(map(repr, header))}" if header else "It has no header"
            )
            raise ValueError(f"`layout.values` names {absent[0]!r}, which is no column. {has}.")
        roles, chosen = roles_of(table), [header.index(name) for name in self.values]
        if taken := [header[column] for column in chosen if column not in roles.values]:
            raise ValueError(f"`layout.values` names {taken[0]!r}, which is not read as values.")
        errors = [column for column, owner in roles.standard_errors.items() if owner in chosen]
        wanted = {name.casefold() for name in scales}
        sizes = [column for column, name in enumerate(header) if name.casefold() in wanted]
        return table.only(sorted({*roles.labels, *chosen, *errors, *sizes}))


def suspected_codes(table: Outline) -> list[str]:
    """A remark on the first run of nines that lies far beyond the rest of its column."""
    for column in range(len(table.rows[0].cells)):
        cells = table.column(column)
        nines = [row for row, cell in enumerate(cells) if _NINES.fullmatch(cell)]
        others = [_meaning(cell) for cell in cells if nines and not _NINES.fullmatch(cell)]
        largest = max(
            (abs(x) for x in others if isinstance(x, float) and not math.isnan(x)), default=None
        )
        if (
            largest is not None
            and abs(code := float(_meaning(cells[nines[0]]))) > OUTLYING * largest
        ):
            name = f", column {table.header[column]!r}" if table.header else ""
            return [
                f"Line {table.rows[nines[0]].line}{name} holds {cells[nines[0]]}, which is read "
                f"as a value. If it marks a gap, write `layout = {{ missing = [{code:.12g}] }}`."
            ]
    return []


def _meaning(cell: str) -> str | float:
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return cell
