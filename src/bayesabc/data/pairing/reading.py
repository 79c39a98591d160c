"""A layout in which chosen columns of numbers label the rows, and are no longer values."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.data.labels import Axis, is_among, listing, show
from bayesabc.data.layout import (
    Block,
    Group,
    Layout,
    Opaque,
    are_columns,
    has_row_numbers,
    labels_rows,
    leaves,
)
from bayesabc.data.pairing.stated import StatedLayout


@dataclass(frozen=True)
class Reading:
    """The columns of numbers that label the rows, besides any that the user has named."""

    labels: tuple[Hashable, ...] = ()
    output_labels: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class NumberColumns:
    """A frame, or a mapping of equally long lists."""

    rows: Axis
    columns: dict[Hashable, Array]

    @classmethod
    def of(cls, layout: Layout, numbers: Array) -> "NumberColumns | None":
        if isinstance(layout, Block) and len(layout.axes) == 2:
            names = layout.axes[1]
            if names.labels is None or not names.labels.is_unique:
                return None
            return cls(
                layout.axes[0], dict(zip(names.items, numbers[layout.positions].T, strict=True))
            )
        if not isinstance(layout, Group):
            return None
        # Beside the lists, an output may hold single numbers, such as the seconds it took.
        lists = {
            k: part for k, part in layout.parts.items() if isinstance(part, Block) and part.axes
        }
        if not are_columns(lists.values()):
            return None
        rows, *others = (part.axes[0] for part in lists.values())
        if not all(axis.labels is rows.labels or _are_same(axis, rows) for axis in others):
            return None
        return cls(rows, {key: numbers[part.positions] for key, part in lists.items()})

    @property
    def own_levels(self) -> list["pd.Index[Any]"]:
        """The labels that its rows came with, if they are more than pandas' numbers."""
        labels = self.rows.labels
        if labels is None or (self.rows.name is None and has_row_numbers(labels)):
            return []
        if labels.nlevels == 1:
            return [labels.rename(self.rows.name)]
        return [labels.get_level_values(level) for level in range(labels.nlevels)]


def tables_in(layout: Layout, numbers: Array) -> Iterator[NumberColumns]:
    if (table := NumberColumns.of(layout, numbers)) is not None:
        yield table
    elif isinstance(layout, Group):
        for part in layout.parts.values():
            yield from tables_in(part, numbers)


def level_names(layout: Layout) -> list[Hashable]:
    blocks = [part for _, part in leaves(layout) if isinstance(part, Block)]
    names = [labels.name for block in blocks for axis in block.axes for labels, _ in axis.levels]
    return list(dict.fromkeys(name for name in names if name is not None))


def as_stated(
    layout: Layout, numbers: Array, stated: StatedLayout, found: Collection[Hashable]
) -> Layout:
    """The data's. The columns `found` label the rows, unless the user has said which do."""
    if stated.outputs or stated.values or stated.labels:
        columns, levels = column_names(layout), level_names(layout)
        _require_names("labels", stated.labels or (), [*levels, *columns])
        _require_names("values", stated.values or (), columns)
        _require_names("outputs", stated.outputs, [*levels, *columns, *_row_labels(layout)])
    layout = relabelled(layout, numbers, found if stated.labels is None else stated.labels)
    if stated.labels is not None:
        layout = _only_labelled_by(layout, stated.labels)
    return layout if stated.values is None else _only_values(layout, stated.values)


def relabelled(layout: Layout, numbers: Array, labels: Collection[Hashable]) -> Layout:
    """Every number keeps its position. A table must keep a column of values."""
    if not labels or isinstance(layout, Opaque):
        return layout
    if (table := NumberColumns.of(layout, numbers)) is None:
        if isinstance(layout, Block):
            return layout
        parts = {key: relabelled(part, numbers, labels) for key, part in layout.parts.items()}
        return replace(layout, parts=parts)
    chosen = [name for name in table.columns if is_among(name, labels)]
    if len(chosen) in (0, len(table.columns)):
        return layout
    levels = [level for level in table.own_levels if not is_among(level.name, chosen)]
    rows = _axis([*levels, *(as_labels(table.columns[name], name) for name in chosen)])
    kept = _without(layout, chosen)
    if isinstance(kept, Block):
        return replace(kept, axes=(rows, kept.axes[1]))
    assert isinstance(kept, Group)
    lists = {
        k: replace(p, axes=(rows,))
        for k, p in kept.parts.items()
        if isinstance(p, Block) and p.axes
    }
    return replace(kept, parts=kept.parts | lists)


def _only_labelled_by(layout: Layout, names: Collection[Hashable]) -> Layout:
    """Without the other labels of its rows. Those that have no name go only if all do."""
    if isinstance(layout, Group):
        parts = {key: _only_labelled_by(part, names) for key, part in layout.parts.items()}
        return replace(layout, parts=parts)
    if isinstance(layout, Opaque) or not layout.axes or layout.axes[0].labels is None:
        return layout
    rows = layout.axes[0]
    levels = NumberColumns(rows, {}).own_levels
    kept = [level for level in levels if is_among(level.name, names) or (names and not level.name)]
    if names and (len(kept) == len(levels) or len(layout.axes) > 2):
        return layout
    return replace(layout, axes=(_axis(kept) if kept else Axis(rows.size), *layout.axes[1:]))


def _only_values(layout: Layout, names: Collection[Hashable]) -> Layout:
    """Without the other columns or keys."""
    if isinstance(layout, Block) and len(layout.axes) == 2:
        return _without(layout, [n for n in layout.axes[1].items if not is_among(n, names)])
    if not isinstance(layout, Group):
        return layout
    parts = {
        key: part if is_among(key, names) else _only_values(part, names)
        for key, part in layout.parts.items()
        if is_among(key, names) or any(is_among(name, names) for name in column_names(part))
    }
    return replace(layout, parts=parts)


def column_names(layout: Layout) -> list[Hashable]:
    """And the keys, at every depth."""
    if isinstance(layout, Group):
        parts = {key: part for key, part in layout.parts.items() if not labels_rows(part)}
        return [name for key, part in parts.items() for name in (key, *column_names(part))]
    if isinstance(layout, Opaque):
        return []
    has_columns = len(layout.axes) == 2 and layout.axes[1].labels is not None
    has_columns = has_columns and layout.name is None  # unlike a variable of NetCDF
    return layout.axes[1].items if has_columns else [n for n in [layout.name] if n is not None]


def _require_names(key: str, names: Collection[Hashable], known: list[Hashable]) -> None:
    if unknown := [name for name in names if not is_among(name, known)]:
        raise ValueError(
            f"`layout.{key}` names {show(unknown[0])!r}, which `observed` does not have there. It "
            f"has {listing(known) or 'no names'}."
        )


def _row_labels(layout: Layout) -> list[Hashable]:
    rows = [part.axes[0] for _, part in leaves(layout) if isinstance(part, Block) and part.axes]
    return [
        item for axis in rows for level, _ in axis.levels if not level.scale for item in level.items
    ]


def as_labels(column: Array, name: Hashable = None) -> "pd.Index[Any]":
    is_whole = (np.abs(column) < 2**53).all() and not (column % 1).any()
    return pd.Index(column.astype(np.int64) if is_whole else column, name=name)


def _axis(levels: list["pd.Index[Any]"]) -> Axis:
    return Axis.of(levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels))


def _without(layout: Layout, names: list[Hashable]) -> Layout:
    if isinstance(layout, Group):
        return replace(
            layout, parts={k: part for k, part in layout.parts.items() if k not in names}
        )
    assert isinstance(layout, Block)
    rows, columns = layout.axes
    assert columns.labels is not None
    kept = [place for place, name in enumerate(columns.items) if name not in names]
    axes = rows, Axis(len(kept), columns.labels[kept], columns.name)
    return replace(layout, positions=layout.positions[:, kept], axes=axes)


def _are_same(one: Axis, other: Axis) -> bool:
    return one.labels is not None and other.labels is not None and one.labels.equals(other.labels)
