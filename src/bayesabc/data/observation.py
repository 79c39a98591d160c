"""The observed data, and the part of an output that answers to them."""

import copy
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.data.forms import as_arrays, as_source
from bayesabc.data.layout import Block, Layout, Opaque, lay_out, leaves, positions_of
from bayesabc.data.matching import Match, Mismatch, describe, match
from bayesabc.data.naming import cell_names


@dataclass(frozen=True, eq=False)
class Observation:
    source: Any
    layout: Layout
    values: Array
    """In the layout's order, with NaN at the gaps."""
    compared: Indices
    """The positions that are no gaps, in the order of the surrogates and the store."""
    first_order: "tuple[Observation, Indices] | None" = None
    """The same data as a store first saw them, if in another order, and where each value was."""

    @classmethod
    def of(cls, observed: Any, name: str = "observed") -> "Observation":
        layout, values = lay_out(source := _private_copy(observed))
        _check(layout, values, name)
        order = positions_of(layout, sort_keys=True)
        return cls(source, layout, values, order[~np.isnan(values[order])])

    @cached_property
    def present(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def names(self) -> list[str]:
        """In the layout's order."""
        return cell_names(self.layout)

    @cached_property
    def lines(self) -> list[Indices]:
        """The places in `compared` along the longest axis of each array or table."""
        places, lines = np.full(len(self.values), -1), []
        places[self.compared] = np.arange(len(self.compared))
        for _, part in leaves(self.layout):
            if isinstance(part, Block) and (shape := part.positions.shape):
                rows = np.moveaxis(places[part.positions], np.argmax(shape), -1)
                lines += [row[row >= 0] for row in rows.reshape(-1, max(shape))]
        return lines

    @cached_property
    def is_plain(self) -> bool:
        """Whether bare arrays show all that there is: no labels but keys, and no gaps."""
        blocks = [part for _, part in leaves(self.layout) if isinstance(part, Block)]
        axes = [axis for block in blocks for axis in block.axes]
        return bool(self.present.all()) and all(axis.labels is axis.name is None for axis in axes)

    def select(self, output: Any) -> Array:
        """The output's numbers in the layout's order, with NaN at the gaps. Raises `Mismatch`."""
        found, numbers = self.match(output)
        return np.where(self.present, numbers[found.sources], np.nan)

    def match(self, output: Any, counts_label: bool = True) -> tuple[Match, Array]:
        """The match, and all the output's numbers."""
        layout, numbers = lay_out(output, self.row_names)
        found = match(self.layout, self.present, layout, counts_label)
        if found.by_position and self.first_order is not None:
            first, places = self.first_order
            found = match(first.layout, first.present, layout, counts_label)
            found = replace(found, sources=found.sources[places])
        return found, numbers

    def layout_of(self, output: Any) -> Layout:
        """The layout to which the numbers of `match` belong."""
        return lay_out(output, self.row_names)[0]

    def is_reordered_in(self, output: Any) -> bool:
        """Whether labels other than keys put the output's values in another order than these."""
        first = self if self.first_order is None else self.first_order[0]
        given = dict(leaves(lay_out(output)[0]))
        for path, ours in leaves(first.layout):
            if isinstance(ours, Block) and isinstance(theirs := given.get(path), Block):
                with suppress(Mismatch):
                    sources = match(ours, first.present, theirs).sources[ours.positions.ravel()]
                    if (np.diff(sources) < 0).any():
                        return True
        return False

    def spread(self, compared: Array) -> Array:
        """From the order of `compared` to the layout's."""
        values = np.full(len(self.values), np.nan)
        values[self.compared] = compared
        return values

    def as_arrays(self, compared: Array) -> Any:
        has_gaps = len(self.compared) < len(self.values)
        return as_arrays(self.layout, self.spread(compared), self.present if has_gaps else None)

    def as_source(self, compared: Array) -> Any:
        return as_source(self.layout, self.spread(compared))

    def labelling(self, bare: Any) -> Any:
        """An output without labels under these, gaps and all. None if it has another size."""
        layout, numbers = lay_out(bare)
        if not isinstance(layout, Block) or len(numbers) != len(self.values):
            return None
        if self.first_order is not None:
            numbers = numbers[self.first_order[1]]
        return as_source(self.layout, numbers)

    def continuing(self, first: "Observation") -> "Observation | None":
        """These data, compared in the order of `first`. None if they are other data."""
        size = len(self.values)
        try:
            places = match(first.layout, np.ones(len(first.values), bool), self.layout).sources
        except Mismatch:
            return None
        if not np.array_equal(np.sort(places), np.arange(size)):
            return None
        # A summary may differ in its last digits on another processor.
        if not np.allclose(self.values[places], first.values, 1e-12, 0, equal_nan=True):
            return None
        reordered = not np.array_equal(places, np.arange(size))
        first_order = (first, np.argsort(places)) if reordered else None
        return replace(self, compared=places[first.compared], first_order=first_order)

    @cached_property
    def row_names(self) -> tuple[Hashable, ...]:
        """The columns of an output that label its rows."""
        if not isinstance(self.layout, Block) or not self.layout.axes:
            return ()
        name = self.layout.axes[0].name
        return name if isinstance(name, tuple) else () if name is None else (name,)


def _private_copy(observed: Any) -> Any:
    try:
        return copy.deepcopy(observed)
    except (TypeError, copy.Error):  # such as a read-only view of a mapping, or an open file
        return observed


def _check(layout: Layout, values: Array, name: str) -> None:
    parts = list(leaves(layout)) or [((), Opaque("empty"))]
    for path, part in parts:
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
            )
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(
            f"`{name}` holds infinity, at `{cell_names(layout)[infinite[0]]}`. Put NaN there to "
            "leave that value out."
        )
    if np.isnan(values).all():
        raise ValueError(
            f"`{name}` holds nothing but NaN or masked values, so none can be compared."
        )
