"""One form for outputs that may differ in length, in labels or in their order."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.forms import as_source
from bayesabc.data.labels import ABSENT, Axis, locate
from bayesabc.data.layout import (
    Block,
    Group,
    Layout,
    Opaque,
    is_bare,
    label_columns,
    lay_out,
    leaves,
)
from bayesabc.data.matching import Mismatch
from bayesabc.data.observation import Observation
from bayesabc.data.values import is_xarray


@dataclass(frozen=True)
class Template:
    """The fullest of the outputs. Its numbers are the cells of a prediction."""

    output: Any
    layout: Layout
    size: int
    row_names: tuple[Hashable, ...]
    varying_text: frozenset[tuple[Any, ...]]
    """The keys that lead to parts which are no numbers, and differ between runs."""

    def filled(self, values: Array) -> Any:
        """An output like this one, with `values` (cells,) in it."""
        return self._filled(self.layout, self.output, (), values)

    def cells_of(self, data: Observation) -> Indices | None:
        """The cell of each value of the data, except at gaps. None if they cannot be matched."""
        try:
            return data.match(self.output)[0].sources
        except Mismatch:
            return None

    def labelled_like(self, data: Observation) -> Layout:
        """The layout, with the data's labels if it has none and holds the same values."""
        cells = self.cells_of(data) if is_bare(self.layout) else None
        if cells is None or not np.array_equal(np.sort(cells), np.arange(self.size)):
            return self.layout
        return _moved(data.layout, cells)

    def _filled(self, layout: Layout, source: Any, path: tuple[Any, ...], values: Array) -> Any:
        if isinstance(layout, Opaque):
            return None if path in self.varying_text else source
        labelling = []
        if is_table := isinstance(source, pd.DataFrame):
            labelling = label_columns(source, self.row_names)
        body = source.set_index(labelling) if labelling else source
        if isinstance(layout, Block):
            filled = as_source(replace(layout, source=body), values)
        else:
            sources = dict(body.items())
            filled = {
                key: self._filled(part, sources[key], (*path, key), values)
                for key, part in layout.parts.items()
            }
            if is_table:
                filled = pd.DataFrame(filled, index=body.index)
            elif is_xarray(source, "Dataset"):
                filled = source.assign(filled)
        if labelling:
            return filled.reset_index()[source.columns].set_axis(source.index)
        return filled


def tabulate(outputs: Sequence[Any], data: Observation | None) -> tuple[Template, Array]:
    """The template, and the outputs' numbers (runs, cells), with NaN where a run has none."""
    row_names = () if data is None else data.row_names
    laid_out = [lay_out(output, row_names) for output in outputs]
    fullest = int(np.argmax([len(numbers) for _, numbers in laid_out]))
    layout, size = laid_out[fullest][0], len(laid_out[fullest][1])
    table, varying_text = np.full((len(outputs), size), np.nan), set()
    for row, (other, numbers) in zip(table, laid_out, strict=True):
        given = dict(leaves(other))
        for path, ours in leaves(layout):
            theirs = given.get(path)
            if isinstance(ours, Opaque) and theirs != ours:
                varying_text.add(path)
            elif isinstance(ours, Block) and isinstance(theirs, Block):
                cells, sources = _shared_cells(ours, theirs)
                row[cells] = numbers[sources]
    return Template(outputs[fullest], layout, size, row_names, frozenset(varying_text)), table


def _shared_cells(ours: Block, theirs: Block) -> tuple[Indices, Indices]:
    if len(ours.axes) != len(theirs.axes):
        return np.arange(0), np.arange(0)
    cells, sources = ours.positions, theirs.positions
    for place, axes in enumerate(zip(ours.axes, theirs.axes, strict=True)):
        found = _places(*axes)
        shared = np.flatnonzero(found >= 0)
        cells, sources = cells.take(shared, place), sources.take(found[shared], place)
    return cells.ravel(), sources.ravel()


def _places(ours: Axis, theirs: Axis) -> Indices:
    """By label where labels tell the entries apart, and otherwise by position."""
    if all(axis.labels is not None and axis.labels.is_unique for axis in (ours, theirs)):
        return locate(ours, theirs)
    places = np.arange(ours.size)
    return np.where(places < theirs.size, places, ABSENT)


def _moved(layout: Layout, cells: Indices) -> Layout:
    if isinstance(layout, Group):
        parts = {key: _moved(part, cells) for key, part in layout.parts.items()}
        return replace(layout, parts=parts)
    assert isinstance(layout, Block)
    return replace(layout, positions=np.asarray(cells[layout.positions]))
