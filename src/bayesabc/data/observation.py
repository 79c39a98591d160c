"""The observed data, and the part of an output that answers to them."""

import copy
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.data.forms import as_arrays, as_source
from bayesabc.data.layout import Block, Layout, Opaque, labels_rows, lay_out, leaves, positions_of
from bayesabc.data.naming import cell_names
from bayesabc.data.pairing.match import Match, Rules
from bayesabc.data.pairing.matching import match
from bayesabc.data.pairing.mismatch import Mismatch, describe
from bayesabc.data.pairing.reading import Reading, as_stated, level_names, relabelled, tables_in
from bayesabc.data.pairing.stated import StatedLayout, line_to_write
from bayesabc.data.series import panels_of, series_of


@dataclass(frozen=True, eq=False)
class Observation:
    """A position is a number's place in the data as they were written, row by row."""

    source: Any
    written: Layout
    """Before any column of numbers was taken for labels."""
    numbers: Array
    order: Indices
    """The positions that are no gaps, in the order of the store."""
    stated: StatedLayout = field(default_factory=StatedLayout)
    interpolate: bool = False
    reading: Reading = field(default_factory=Reading)
    left_out: Indices = field(default_factory=lambda: np.arange(0))
    first_order: "tuple[Observation, Indices] | None" = None
    """The same data as a store first saw them, if in another order, and where each value was."""
    sides: Array | None = None
    """By position, if any datum is only a bound: −1 for "this or less", 1 for "this or more"."""

    @classmethod
    def of(cls, observed: Any, name: str = "observed", **options: Any) -> "Observation":
        layout, numbers = lay_out(source := _private_copy(observed))
        order = positions_of(layout, sort_keys=True)
        data = cls(source, layout, numbers, order[~np.isnan(numbers[order])], **options)
        _check(data, name)
        return data

    @cached_property
    def layout(self) -> Layout:
        """Only the values, under all their labels."""
        return as_stated(self.written, self.numbers, self.stated, self.reading.labels)

    @property
    def with_every_column(self) -> Layout:
        """A column that the user did not name among the values may still label the rows."""
        return as_stated(self.written, self.numbers, replace(self.stated, values=None), ())

    @cached_property
    def values(self) -> Array:
        """By position, with NaN at the gaps and wherever else nothing is compared."""
        values, cells = np.full(len(self.numbers), np.nan), positions_of(self.layout)
        values[cells] = self.numbers[cells]
        values[self.left_out] = np.nan
        return values

    @cached_property
    def present(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def compared(self) -> Indices:
        """The positions that are present, in the order of the surrogates and the store."""
        return self.order[self.present[self.order]]

    @cached_property
    def names(self) -> list[str]:
        """By position."""
        names = np.array(cell_names(self.written), dtype=object)
        if self.layout is not self.written:
            names[positions_of(self.layout)] = cell_names(self.layout)
        return list(names)

    @cached_property
    def lines(self) -> list[Indices]:
        """The places in `compared` along each series."""
        places = np.full(len(self.values), -1)
        places[self.compared] = np.arange(len(self.compared))
        rows = [places[one.positions] for one in panels_of(series_of(self.layout)) if one.axis]
        return [row[row >= 0] for row in rows]

    @cached_property
    def is_plain(self) -> bool:
        """Whether bare arrays show all that there is: no labels but keys, and no gaps."""
        blocks = [part for _, part in leaves(self.layout) if isinstance(part, Block)]
        axes = [axis for block in blocks for axis in block.axes]
        return bool(self.present.all()) and all(axis.labels is axis.name is None for axis in axes)

    def read_as(self, reading: Reading) -> "Observation":
        return self if reading == self.reading else replace(self, reading=reading)

    def select(self, output: Any) -> Array:
        """The output's values by position, with NaN where none is compared. Raises `Mismatch`."""
        found, numbers = self.match(output)
        return np.where(self.present, found.values(numbers), np.nan)

    def match(self, output: Any, is_strict: bool = False) -> tuple[Match, Array]:
        """The match, and all the output's numbers."""
        written, numbers = lay_out(output)
        rules = Rules(self.stated.outputs, self.interpolate, is_strict)
        try:
            return self._match(self.output_layout(written, numbers), rules), numbers
        except Mismatch as error:
            # A table of results gives outputs in the data's own form, under the data's names.
            if rules.names and cell_names(written) == cell_names(self.written):
                own = as_stated(written, numbers, self.stated, self.reading.labels)
                return self._match(own, replace(rules, names={})), numbers
            raise Mismatch(f"{error}{self.how_to_label()}", error.is_short) from None

    def output_layout(self, written: Layout, numbers: Array) -> Layout:
        """An output's values, under all their labels."""
        return relabelled(written, numbers, [*self.row_names, *self.reading.output_labels])

    @cached_property
    def row_names(self) -> list[Hashable]:
        """What an output calls the data's labels."""
        return [self.stated.in_output(name) for name in level_names(self.layout)]

    def _match(self, given: Layout, rules: Rules) -> Match:
        if self.interpolate and not any(one.is_timed for one in panels_of(series_of(self.layout))):
            raise Mismatch("values to interpolate, but `observed` does not say at which times.")
        found = match(self.layout, self.present, given, rules)
        if found.by_position and self.first_order is not None:
            first, places = self.as_first_seen, self.first_order[1]
            found = match(first.layout, first.present, given, rules).reordered(places)
        return found

    @cached_property
    def as_first_seen(self) -> "Observation":
        if self.first_order is None:
            return self
        options = {"stated": self.stated, "interpolate": self.interpolate, "reading": self.reading}
        return replace(self.first_order[0], **options)  # type: ignore[arg-type]

    def how_to_label(self) -> str:
        """For a message, where the data have columns of numbers that may be no values."""
        is_open = self.stated.labels is None and self.stated.values is None
        for table in tables_in(self.written, self.numbers) if is_open else ():
            if not table.own_levels and len(names := list(table.columns)) > 1:
                if not self.reading.labels:
                    line = line_to_write(labels=names[:1])
                    return f" If a column of `observed` labels its rows, say so, as in {line}."
                if len(values := [name for name in names if name not in self.reading.labels]) > 1:
                    line = line_to_write(values=values[-1:])
                    return f" To compare only some of its columns, name them, as in {line}."
        return ""

    def is_reordered_in(self, output: Any) -> bool:
        """Whether labels other than keys put the output's values in another order than these."""
        first, given = self.as_first_seen, dict(leaves(lay_out(output)[0]))
        for path, ours in leaves(first.layout):
            if isinstance(ours, Block) and isinstance(theirs := given.get(path), Block):
                with suppress(Mismatch):
                    sources = match(ours, first.present, theirs).sources[ours.positions.ravel()]
                    if (np.diff(sources) < 0).any():
                        return True
        return False

    def spread(self, compared: Array) -> Array:
        """From the order of `compared` to positions."""
        values = np.full(len(self.values), np.nan)
        values[self.compared] = compared
        return values

    def filled(self, values: Array) -> Any:
        """The data's own kind of object, labels and all, with `values` in it by position."""
        numbers, cells = self.numbers.copy(), np.setdiff1d(positions_of(self.layout), self.left_out)
        numbers[cells] = values[cells]
        return as_source(self.written, numbers)

    def as_arrays(self, compared: Array) -> Any:
        has_gaps = not self.present[positions_of(self.layout)].all()
        return as_arrays(self.layout, self.spread(compared), self.present if has_gaps else None)

    def as_source(self, compared: Array) -> Any:
        return self.filled(self.spread(compared))

    def labelling(self, bare: Any) -> Any:
        """An output without labels under these, gaps and all. None if it has another size."""
        layout, numbers = lay_out(bare)
        if not isinstance(layout, Block) or len(numbers) != len(self.values):
            return None
        if self.first_order is not None:
            numbers = numbers[self.first_order[1]]
        return as_source(self.written, numbers)

    def continuing(self, first: "Observation") -> "Observation | None":
        """These data, compared in the order of `first`. None if they are other data."""
        size = len(self.numbers)
        try:
            places = match(first.written, np.ones(len(first.numbers), bool), self.written).sources
        except Mismatch:
            return None
        if not np.array_equal(np.sort(places), np.arange(size)):
            return None
        # A summary may differ in its last digits on another processor.
        if not np.allclose(self.numbers[places], first.numbers, 1e-12, 0, equal_nan=True):
            return None
        reordered = not np.array_equal(places, np.arange(size))
        first_order = (first, np.argsort(places)) if reordered else None
        return replace(self, order=places[first.order], first_order=first_order)


def _private_copy(observed: Any) -> Any:
    try:
        return copy.deepcopy(observed)
    except (TypeError, copy.Error):  # such as a read-only view of a mapping, or an open file
        return observed


def _check(data: Observation, name: str) -> None:
    parts, values = list(leaves(data.layout)) or [((), Opaque("empty"))], data.values
    for path, part in parts:
        if labels_rows(part):
            continue
        where = "".join([name, *(f"[{key!r}]" for key in path)])
        if isinstance(part, Opaque) and part.is_complex:
            raise ValueError(
                f"`{where}` holds complex numbers. Compare their two parts instead: write "
                "{'real': z.real, 'imaginary': z.imag} for the data, and return the same from the "
                "simulator."
            )
        if not isinstance(part, Block) or part.positions.size == 0:
            shown = describe(part) if not isinstance(part, Block) else "empty"
            raise ValueError(
                f"`{where}` is {shown}. It must hold numbers: an array, a mapping, a Series or a "
                "table, with NaN for what is missing."
                + (" To leave a column out, name the others in `layout.values`." if path else "")
            )
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(
            f"`{name}` holds infinity, at `{data.names[infinite[0]]}`. Put NaN there to "
            "leave that value out."
        )
    if np.isnan(values).all():
        raise ValueError(
            f"`{name}` holds nothing but NaN or masked values, so none can be compared."
        )
