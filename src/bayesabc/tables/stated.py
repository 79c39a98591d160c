"""A data file under the layout that the user has stated."""

from dataclasses import replace

from bayesabc.data.labels import Axis, listing, place_of
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.tables.columns import Roles, roles_of
from bayesabc.tables.grid import Row
from bayesabc.tables.numbers import is_value
from bayesabc.tables.outline import Outline


def with_gaps(table: Outline, layout: StatedLayout) -> Outline:
    """In place of the codes that are words. Those that are numbers are left to the pairing."""
    codes = {code for code in layout.missing if isinstance(code, str) and not is_value(code)}
    labels = _places(table, layout, "labels") or ()

    def cleared(row: Row) -> Row:
        gaps = {i for i, cell in enumerate(row.cells) if cell in codes and i not in labels}
        return Row(row.line, ["NA" if i in gaps else cell for i, cell in enumerate(row.cells)])

    return replace(table, rows=[cleared(row) for row in table.rows]) if codes else table


def stated_roles(table: Outline, layout: StatedLayout) -> Roles:
    """Beside the stated values, a column of numbers stays if it could yet label the rows."""
    labels, chosen = _places(table, layout, "labels"), _places(table, layout, "values")
    if labels == [] and chosen is None:  # the file's own labels are still no values
        return roles_of(table)
    roles = roles_of(table, labels, chosen or ())
    if chosen is None:
        return roles
    others = [i for i in roles.values if labels is None and all(map(is_value, table.column(i)))]
    errors = {column: owner for column, owner in roles.standard_errors.items() if owner in chosen}
    return Roles(roles.labels, sorted({*chosen, *others}), errors, [])


def _places(table: Outline, layout: StatedLayout, key: str) -> list[int] | None:
    if (names := getattr(layout, key)) is None:
        return None
    header = table.header or []
    places = [place_of(name, Axis.of_keys(header)) for name in names]
    for name in (name for name, place in zip(names, places, strict=True) if place < 0):
        has = f"Its columns are {listing(header)}" if header else "It has no header"
        raise ValueError(f"`layout.{key}` names {name!r}, which is no column. {has}.")
    return places
