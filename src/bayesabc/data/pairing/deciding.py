"""Which columns of numbers label the rows, judged from the data and the runs together.

A column of the output can label its rows only if it is the same in every run. A column of the data
labels its rows if it answers to such a column, or to the output's own labels.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.dimensions import combined, dimensions_of
from bayesabc.data.labels import ABSENT, Axis, is_among, locate
from bayesabc.data.layout import Block, Group, Layout, leaves
from bayesabc.data.pairing.reading import NumberColumns, Reading, as_labels, column_names, tables_in
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.data.words import REPLICATE_WORDS, first_word, is_hinted, stem

Side = tuple[Layout, Array]
MOST_TRIED, MOST_LEVELS = 8, 3  # columns, and how many of them together
FEWEST_LABELS = 3  # that the data and the runs must share, for it to be no accident of small counts


def likely_readings(
    data: Side, outputs: Sequence[Side], stated: StatedLayout, interpolate: bool, is_enough: bool
) -> Iterator[Reading]:
    """The best first. `is_enough` says that the runs differ in every parameter.

    Once such runs show that a column labels the output's rows, no reading without it is offered.
    """
    runs = [list(tables_in(*output)) for output in outputs]
    tables = [_in_every_run(place, runs, interpolate) for place in range(len(runs[0]))]
    best = _Evidence(data, outputs[0], tables, stated, interpolate).reading()
    yield best
    is_shown = is_enough and any(len(table.steady) < len(table.columns) for table in tables)
    if not (is_shown and best.output_labels):
        yield Reading()
    if is_shown:
        return
    # What has not varied yet may do so still, so any few of the columns could be the steady ones.
    names = list(dict.fromkeys(name for table in tables for name in table.steady))
    names = sorted(names, key=lambda name: name not in best.output_labels and not is_hinted(name))
    for size in range(MOST_LEVELS + 1):
        for kept in combinations(names[:MOST_TRIED], size):
            fewer = [
                replace(table, steady={n: each for n, each in table.steady.items() if n in kept})
                for table in tables
            ]
            yield _Evidence(data, outputs[0], fewer, stated, interpolate).reading()


def conceivable_readings(data: Side) -> Iterator[Reading]:
    """Before any run: those that the data's names or their first column suggest."""
    for table in tables_in(*data):
        hinted = tuple(name for name in table.columns if is_hinted(name))
        name, column = next(iter(table.columns.items()), (None, np.zeros(2)))
        if len(np.unique(column)) == len(column) and (_is_monotonic(column) or _are_whole(column)):
            yield Reading((name,))
        yield from [Reading(hinted)] if hinted else []


@dataclass(frozen=True)
class _OutputTable(NumberColumns):
    steady: dict[Hashable, Axis] = field(default_factory=dict)
    """The distinct values of each column that is the same in every run."""
    clocks: frozenset[Hashable] = frozenset()
    """Those of them that only seem to be times, which a solver chose anew in each run."""


def _in_every_run(place: int, runs: list[list[NumberColumns]], interpolate: bool) -> _OutputTable:
    table, steady, clocks = runs[0][place], {}, set()
    for order, (name, column) in enumerate(table.columns.items()):
        others = [run[place].columns.get(name, column) for run in runs[1:] if len(run) > place]
        is_clock = (order == 0 or is_hinted(name)) and _is_clock([column, *others], interpolate)
        agrees = all(_agree(column, each) for each in others)
        if np.isfinite(column).all() and (agrees or is_clock):
            steady[name] = _distinct(column)
            clocks |= set() if agrees else {name}
    return _OutputTable(table.rows, table.columns, steady, frozenset(clocks))


def _agree(column: Array, other: Array) -> bool:
    """A run may stop early, break down, or list its rows in another order."""
    size = min(len(column), len(other))
    if ((column[:size] == other[:size]) | np.isnan(other[:size])).all():
        return True
    if len(column) != len(other):
        return np.array_equal(np.unique(column), np.unique(other))
    return np.array_equal(np.sort(column), np.sort(other))


def _is_clock(columns: list[Array], interpolate: bool) -> bool:
    """A solver that chooses its own steps still covers one span of time."""
    if not all(len(column) > 1 and (np.diff(column) >= 0).mean() > 0.8 for column in columns):
        return False
    spans, sizes = {(c[0], c[-1]) for c in columns}, {len(column) for column in columns}
    return interpolate or (len(spans) == 1 and len(sizes) > 1)


class _Evidence:
    def __init__(
        self,
        data: Side,
        output: Side,
        its_tables: list[_OutputTable],
        stated: StatedLayout,
        interpolate: bool,
    ) -> None:
        self._stated, self._interpolate = stated, interpolate
        self._tables = list(tables_in(*data)) if stated.labels is None else []
        self._its_tables, self._its_layout = its_tables, output[0]
        self._dimensions, self._its_dimensions = _dimensions(data[0]), _dimensions(output[0])
        self._names = [stated.in_output(name) for name in column_names(data[0])]
        self._columns = {
            name: column
            for table in self._tables
            for name, column in table.columns.items()
            if not is_among(name, stated.values or ())
        }

    def reading(self) -> Reading:
        found = {
            name: table.steady[name]
            for table in self._its_tables
            for name in self._in_output(table)
        }
        labels = [name for table in self._tables for name in self._in_data(table, found)]
        measured = [
            name for name in self._names if not any(self._is_called(n, [name]) for n in labels)
        ]
        its_labels = [name for name in found if not is_among(name, measured)]
        return Reading(tuple(dict.fromkeys(labels)), tuple(its_labels))

    def _in_output(self, table: _OutputTable) -> list[Hashable]:
        """As few columns as tell its rows apart, and any that hold labels which it lacks."""
        own = [each for each in table.own_levels if self._is_known(Axis.of(each.unique()), True)]
        codes, chosen = _codes(own, table.rows.size), list[Hashable]()
        lacking = [each for each in self._dimensions if not self._is_answered(each)]
        shares = {name: self._share_of_data(name, table, lacking) for name in table.steady}
        offers = {name: share for name, share in shares.items() if share is not None}
        for name in sorted(
            offers, key=lambda n: (n in table.clocks, offers[n] < 1, not is_hinted(n))
        ):
            column, is_shared = table.columns[name], is_among(name, self._names)
            finer = combined([codes, pd.factorize(column)[0]], len(codes))
            is_lacked = not is_shared and any(_share(a, table.steady[name]) == 1 for a in lacking)
            is_usual = is_shared or is_hinted(name) or name == next(iter(table.columns))
            is_scale = is_usual and (self._interpolate or _is_monotonic(column, codes))
            is_scale = is_scale or is_hinted(name) or _is_grid(table.steady[name])
            is_known = offers[name] == 1 or (is_shared and offers[name] > 0)
            is_finer = finer.max(initial=0) > codes.max(initial=0)
            if len(chosen) + 1 < len(table.columns) and (
                is_lacked or (is_finer and (is_known or is_scale))
            ):
                codes, chosen = finer, [*chosen, name]
                lacking = [axis for axis in lacking if _share(axis, table.steady[name]) < 1]
        if codes.max(initial=0) + 1 == len(codes):
            return chosen
        is_sure = {n: offers[n] == 1 and table.steady[n].size >= FEWEST_LABELS for n in chosen}
        return [name for name in chosen if is_hinted(name) or is_sure[name]]

    def _share_of_data(
        self, name: Hashable, table: _OutputTable, lacking: list[Axis]
    ) -> float | None:
        """How much it holds of what it could answer to. None if there is no such thing."""
        if is_among(name, self._names):
            ours = [_distinct(c) for n, c in self._columns.items() if self._is_called(n, [name])]
        else:
            ours = [axis for axis in lacking if axis.scale == "number"]
            ours += [_distinct(c) for n, c in self._columns.items() if not self._is_returned(n)]
        return max((_share(axis, table.steady[name]) for axis in ours), default=None)

    def _in_data(self, table: NumberColumns, found: dict[Hashable, Axis]) -> list[Hashable]:
        its_axes = [*self._its_dimensions, *(Axis(a.size, a.labels, n) for n, a in found.items())]
        columns = {name: self._columns[name] for name in table.columns if name in self._columns}
        chosen = [name for name in columns if self._is_called(name, [a.name for a in its_axes])]
        if len(chosen) == len(table.columns):
            return []
        left = [name for name in columns if name not in chosen and not self._is_returned(name)]
        free = [
            axis
            for axis in its_axes
            if axis.scale == "number" and not self._is_known(axis, False)
            if not any(self._is_called(name, [axis.name]) for name in chosen)
        ]
        surplus = self._surplus(table, chosen, left, found)
        holders = {n: [a for a in free if _share(_distinct(columns[n]), a) == 1] for n in left}
        for name in sorted(left, key=lambda name: (not holders[name], not is_hinted(name))):
            levels = [*table.own_levels, *(pd.Index(columns[each]) for each in chosen)]
            codes = _codes(levels, table.rows.size)
            holder = next((axis for axis in holders[name] if axis in free), None)
            if holder is not None:
                is_label = surplus > 0 or is_hinted(name) or not self._labels_rows(holder, found)
            else:
                holder = next((axis for axis in free if self._labels_rows(axis, found)), None)
                is_only = len(set(left) - set(chosen)) == surplus == 1
                is_likely = is_only or name == next(iter(table.columns))
                runs_along = holder is not None and (
                    is_likely or _is_monotonic(columns[name], codes)
                )
                is_replicate = bool(levels) and _numbers_replicates(name, columns, codes)
                is_label = surplus > 0 and (is_hinted(name) or runs_along or is_replicate)
            if is_label and len(chosen) + 1 < len(table.columns):
                chosen, surplus = [*chosen, name], surplus - 1
                if holder is not None and not self._labels_rows(holder, found):
                    surplus = len(set(left) - set(chosen)) - 1  # a long table has one of values
                is_used = holder in holders[name] or first_word(name) not in REPLICATE_WORDS
                free = [axis for axis in free if not (axis is holder and is_used)]
        return [name for name in table.columns if name in chosen]

    def _surplus(
        self,
        table: NumberColumns,
        chosen: list[Hashable],
        left: list[Hashable],
        found: dict[Hashable, Axis],
    ) -> int:
        """How many of the columns that the output does not name it cannot answer by position."""
        if len(chosen) + len(left) < len(table.columns):
            return len(left)
        names = [name for each in self._its_tables for name in each.columns if name not in found]
        names = [n for n in names if not any(is_among(n, a.items) for a in self._dimensions)]
        layout = self._its_layout
        is_bare_table = isinstance(layout, Block) and not self._its_tables and len(layout.axes) == 2
        width = layout.axes[1].size if isinstance(layout, Block) and is_bare_table else len(names)
        return len(left) - max(width, 1)

    def _labels_rows(self, axis: Axis, found: dict[Hashable, Axis]) -> bool:
        """Rather than the output's columns, as the numbers of sites may."""
        return axis.name in found or not is_among(axis.items[0], column_names(self._its_layout))

    def _is_called(self, name: Hashable, its_names: list[Hashable]) -> bool:
        return is_among(self._stated.in_output(name), its_names)

    def _is_returned(self, name: Hashable) -> bool:
        """As a column, a key, or a label in a long table."""
        names = [self._stated.in_output(name), stem(name)]
        places = [Axis.of_keys(column_names(self._its_layout))]
        places += [axis for axis in self._its_dimensions if axis.scale is None or _is_number(name)]
        return any(_share(Axis.of_keys([each]), axis) for each in names for axis in places)

    def _is_answered(self, axis: Axis) -> bool:
        others = [each for each in self._its_dimensions if not self._is_named_in_data(each)]
        return self._is_named_in_output(axis) or any(_share(axis, each) == 1 for each in others)

    def _is_named_in_output(self, axis: Axis) -> bool:
        return self._is_called(axis.name, [each.name for each in self._its_dimensions])

    def _is_named_in_data(self, its: Axis) -> bool:
        return any(self._is_called(axis.name, [its.name]) for axis in self._dimensions)

    def _is_known(self, its: Axis, also_columns: bool) -> bool:
        """Whether the data have labels, or perhaps a column, that answer to these of the output."""
        if self._is_named_in_data(its):
            return True
        if (
            also_columns
            and its.scale == "number"
            and not all(map(self._is_returned, self._columns))
        ):
            return True
        return any(
            _share(axis, its) > 0 or (axis.scale == its.scale != "number" and its.scale is not None)
            for axis in self._dimensions
            if not self._is_named_in_output(axis)
        )


def _dimensions(layout: Layout) -> list[Axis]:
    """The distinct labels of every axis and level, and the keys of a mapping."""
    blocks = [part for _, part in leaves(layout) if isinstance(part, Block)]
    axes = [each.labels for block in blocks for each in dimensions_of(block)]
    axes += [Axis.of_keys(layout.parts)] if isinstance(layout, Group) else []
    numbered = [name for name in dict.fromkeys(column_names(layout)) if _is_number(name)]
    axes += [Axis.of_keys(numbered)]  # as the sites of a wide table, beside its column of times
    return [axis for axis in axes if axis.is_labelled and axis.size]


def _distinct(column: Array) -> Axis:
    return Axis.of(as_labels(np.unique(column[np.isfinite(column)])))


def _share(ours: Axis, theirs: Axis) -> float:
    return float((locate(ours, theirs) != ABSENT).mean()) if ours.size and theirs.size else 0.0


def _codes(levels: list["pd.Index[Any]"], size: int) -> Indices:
    return combined([level.factorize()[0] for level in levels], size)


def _is_monotonic(column: Array, groups: Indices | None = None) -> bool:
    """Within each group of rows."""
    groups = np.zeros(len(column), dtype=np.intp) if groups is None else groups
    order = np.argsort(groups, kind="stable")
    steps = np.diff(column[order])[np.diff(groups[order]) == 0]
    return bool(steps.any() and ((steps >= 0).all() or (steps < 0).all()))


def _is_grid(distinct: Axis) -> bool:
    steps = np.diff(distinct.places())
    return len(steps) > 1 and bool(np.allclose(steps, steps[0], rtol=1e-3, atol=0))


def _numbers_replicates(name: Hashable, columns: dict[Hashable, Array], codes: Indices) -> bool:
    column = columns[name]
    has_siblings = sum(stem(other) == stem(name) for other in columns) > 1
    finer = combined([codes, pd.factorize(column)[0]], len(codes))
    tells_apart = codes.max() < finer.max() == len(codes) - 1
    is_reused = 2 * len(np.unique(column)) <= len(column)
    return bool(tells_apart and is_reused and _are_whole(column) and not has_siblings)


def _are_whole(column: Array) -> bool:
    return bool(np.isfinite(column).all() and not (column % 1).any())


def _is_number(name: Hashable) -> bool:
    return Axis.of_keys([name]).scale == "number"
