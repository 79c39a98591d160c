"""One form for outputs that may differ in length, in labels or in their order."""

from collections.abc import Sequence
from contextlib import suppress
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
    lay_out,
    leaves,
    positions_of,
)
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.match import Match, Rules
from bayesabc.data.pairing.matching import match
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.series import Series, series_of


@dataclass(frozen=True)
class OutputForm:
    """The fullest of the outputs. Its values are the first cells of a prediction.

    A replicate, or a datum between two simulated times, has a further cell of its own.
    """

    written: Layout
    numbers: Array
    kept: Indices
    """The positions among `numbers` that hold values, rather than labels."""
    layout: Layout
    """Of the cells. An output without labels takes the data's."""
    observed: Array
    """(cells,), with NaN where nothing was observed."""
    cells_of_data: Indices | None = None
    """By the data's positions, except at gaps. None if they cannot be matched."""

    def filled(self, values: Array) -> Any:
        """An output like this one, with `values` (cells,) in it."""
        numbers = self.numbers.copy()
        numbers[self.kept] = values[: len(self.kept)]
        return as_source(self.written, numbers)


def tabulate(outputs: Sequence[Any], data: Observation | None) -> tuple[OutputForm, Array]:
    """The template, and the outputs' values (runs, cells), with NaN where a run has none."""
    laid_out = [lay_out(output) for output in outputs]
    layouts = [each[0] if data is None else data.output_layout(*each) for each in laid_out]
    fullest = int(np.argmax([len(numbers) for _, numbers in laid_out]))
    (written, numbers), layout = laid_out[fullest], layouts[fullest]
    kept, interpolate = np.sort(positions_of(layout)), data is not None and data.interpolate
    rows = [
        _in_cells(layout, len(numbers), other, own, interpolate)[kept]
        for other, (_, own) in zip(layouts, laid_out, strict=True)
    ]
    cells = np.full(len(numbers), ABSENT)
    cells[kept] = np.arange(len(kept))
    written = _without_varying_text(written, [each for each, _ in laid_out])
    template = OutputForm(written, numbers, kept, _moved(layout, cells), np.full(len(kept), np.nan))
    with suppress(Mismatch):
        if data is not None:
            found = data.match(outputs[fullest])[0]
            found = replace(found, sources=cells[found.sources], following=cells[found.following])
            template, extra = _with_data(template, data, found)
            further = [_at(data, output, extra) for output in outputs]
            return template, np.hstack([rows, further])
    return template, np.array(rows)


def _in_cells(layout: Layout, size: int, other: Layout, numbers: Array, interpolate: bool) -> Array:
    with suppress(Mismatch):
        if interpolate:  # a solver may choose other times in each run
            return match(layout, np.ones(size, bool), other, Rules(interpolate=True)).values(
                numbers
            )
    row, given = np.full(size, np.nan), dict(leaves(other))
    for path, ours in leaves(layout):
        if isinstance(ours, Block) and isinstance(theirs := given.get(path), Block):
            cells, sources = _shared_cells(ours, theirs)
            row[cells] = numbers[sources]
    return row


def _without_varying_text(layout: Layout, others: list[Layout | None]) -> Layout:
    if isinstance(layout, Opaque):
        return layout if all(other == layout for other in others) else replace(layout, source=None)
    if isinstance(layout, Block):
        return layout
    parts = {
        key: _without_varying_text(
            part, [each.parts.get(key) if isinstance(each, Group) else None for each in others]
        )
        for key, part in layout.parts.items()
    }
    return replace(layout, parts=parts)


def _with_data(template: OutputForm, data: Observation, found: Match) -> tuple[OutputForm, Indices]:
    """And the data's positions that need further cells."""
    size, positions = len(template.kept), positions_of(data.layout)
    takes_labels = is_bare(template.layout) and len(np.unique(found.sources[positions])) == size
    positions = positions if takes_labels else positions[data.present[positions]]
    exact = positions[found.shares[positions] == 0]
    extra = np.setdiff1d(positions, exact[np.unique(found.sources[exact], return_index=True)[1]])
    cells, observed = found.sources.copy(), np.full(size + len(extra), np.nan)
    cells[extra] = size + np.arange(len(extra))
    observed[cells[data.present]] = data.values[data.present]
    layout = _moved(data.layout, cells) if takes_labels else template.layout
    if len(extra) and not takes_labels:
        series = [_extended(one, found.reordered(extra), size) for one in series_of(layout)]
        layout = Group({one.name: _as_block(one) for one in series})
    return replace(template, layout=layout, observed=observed, cells_of_data=cells), extra


def _at(data: Observation, output: Any, positions: Indices) -> Array:
    with suppress(Mismatch):
        if len(positions):
            found, numbers = data.match(output)
            return found.values(numbers)[positions]
    return np.full(len(positions), np.nan)


def _extended(series: Series, extra: Match, size: int) -> Series:
    """With the further cells that lie on it, each in its place."""
    places = np.full(size, ABSENT)
    places[series.positions] = np.arange(len(series.positions))
    if not len(own := np.flatnonzero(places[extra.sources] >= 0)):
        return series
    cells = np.concatenate([series.positions, size + own])
    if series.axis is None:
        return Series(series.name, Axis(len(cells)), cells)
    rows = np.arange(series.axis.size)
    before = np.concatenate([rows, places[extra.sources[own]]])
    after = np.concatenate([rows, places[extra.following[own]]])
    shares = np.concatenate([np.zeros(len(rows)), extra.shares[own]])
    order = np.lexsort([shares, before])
    levels = [
        _between(labels, codes[before], codes[np.where(shares > 0, after, before)], shares)[order]
        for labels, codes in series.axis.levels
    ]
    index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    return Series(series.name, Axis.of(index), cells[order])


def _between(labels: Axis, before: Indices, after: Indices, shares: Array) -> Any:
    index: Any = pd.RangeIndex(labels.size) if labels.labels is None else labels.labels
    if (before == after).all():
        return pd.Index(index[before], name=labels.name)
    index = index if index.dtype.kind in "iufmM" else pd.Index(labels.meanings)
    between = index[before] + (index[after] - index[before]) * shares
    if labels.scale == "number":
        return pd.Index([float(f"{label:.12g}") for label in between], name=labels.name)
    return pd.Index(between.round("ms"), name=labels.name)


def _as_block(series: Series) -> Block:
    if series.axis is None:
        return Block(series.positions.reshape(()), ())
    return Block(series.positions, (series.axis,))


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
    if isinstance(layout, Opaque):
        return layout
    return replace(layout, positions=np.asarray(cells[layout.positions]))
