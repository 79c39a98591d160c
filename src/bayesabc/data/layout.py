"""Where each number of a user's value lies in one flat vector, and what labels it carries."""

import reprlib
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.labels import Axis
from bayesabc.data.values import as_numbers, is_complex, is_xarray


@dataclass(frozen=True, eq=False)
class Block:
    """A number, an array, a Series, a DataFrame or a DataArray. `positions` has its shape."""

    positions: Indices
    axes: tuple[Axis, ...]
    name: Hashable = None
    source: Any = None
    """The value that was laid out, whose form other numbers can be given."""

    def at(self, axis: int, index: int) -> "Block":
        """The slice under one label."""
        axes = self.axes[:axis] + self.axes[axis + 1 :]
        positions = np.asarray(self.positions.take(index, axis))
        return Block(positions, axes, self.axes[axis].items[index])


@dataclass(frozen=True, eq=False)
class Group:
    """A mapping or a Dataset."""

    parts: "dict[Any, Layout]"
    source: Any = None


@dataclass(frozen=True)
class Opaque:
    """Anything that is not numbers. An output may hold some, where the data do not reach."""

    text: str
    is_complex: bool = False


Layout: TypeAlias = Block | Group | Opaque


def lay_out(value: Any, row_names: Collection[Hashable] = ()) -> tuple[Layout, Array]:
    """The layout, and the numbers in the order in which the user listed them, row by row.

    A table's columns with `row_names` label its rows.
    """
    collector = _Collector(row_names)
    layout = collector.lay_out(value)
    return layout, np.concatenate([np.empty(0), *collector.chunks])


def leaves(layout: Layout, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, Block | Opaque]]:
    """Each part that is no mapping, with the keys that lead to it."""
    if isinstance(layout, Group):
        for key, part in layout.parts.items():
            yield from leaves(part, (*path, key))
    else:
        yield path, layout


def positions_of(layout: Layout, sort_keys: bool = False) -> Indices:
    """With `sort_keys`, the order in which the keys were listed is immaterial."""
    if isinstance(layout, Block):
        return layout.positions.ravel()
    parts = layout.parts if isinstance(layout, Group) else {}
    keys = sorted(parts, key=repr) if sort_keys else parts
    return np.concatenate([np.arange(0), *(positions_of(parts[key], sort_keys) for key in keys)])


def is_bare(layout: Layout) -> bool:
    return isinstance(layout, Block) and not any(axis.is_labelled for axis in layout.axes)


def label_columns(table: pd.DataFrame, row_names: Collection[Hashable] = ()) -> list[Any]:
    """The columns that label the rows of a table which has no index of its own."""
    # Sorting and filtering leave the default row numbers behind, in any order.
    is_row_numbers = table.index.name is None and table.index.dtype.kind == "i"
    if not (is_row_numbers and table.columns.is_unique):
        return []
    if row_names and all(name in table.columns for name in row_names):
        return list(row_names)
    columns = [name for name, column in table.items() if _holds_labels(column)]
    return columns[:1] if columns and table[columns[0]].is_unique else columns


def _holds_labels(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind in "mM":
        return True
    if as_numbers(column) is not None or not all(isinstance(item, Hashable) for item in column):
        return False
    # A column of numbers with one stray word is a mistake, and no list of names.
    return bool(pd.to_numeric(column.astype(object), errors="coerce").isna().all())


class _Collector:
    def __init__(self, row_names: Collection[Hashable]) -> None:
        self.chunks: list[Array] = []
        self._row_names, self._count = row_names, 0

    def lay_out(self, value: Any) -> Layout:
        if isinstance(value, Mapping):
            return self._group(value.items(), value)
        if isinstance(value, pd.DataFrame):
            return self._table(value)
        numbers = as_numbers(value)
        if isinstance(value, pd.Series):
            if numbers is not None:
                return self._block(numbers, (Axis.of(value.index),), value.name, value)
            if any(isinstance(item, np.ndarray | list) for item in value):
                return self._group(value.items(), value)
        if numbers is None:
            return Opaque(reprlib.repr(value), is_complex(value))
        if is_xarray(value, "DataArray"):
            axes = tuple(Axis(n, value.indexes.get(dim), dim) for dim, n in value.sizes.items())
            return self._block(numbers, axes, value.name, value)
        return self._block(numbers, tuple(map(Axis, numbers.shape)), None, value)

    def _table(self, source: pd.DataFrame) -> Layout:
        labelling = label_columns(source, self._row_names)
        table = source.set_index(labelling) if labelling else source
        if (numbers := as_numbers(table)) is None:
            return self._group(table.items(), source)
        return self._block(numbers, (Axis.of(table.index), Axis.of(table.columns)), None, source)

    def _group(self, items: Any, source: Any) -> Group:
        plain = ((key.item() if _is_plain_scalar(key) else key, part) for key, part in items)
        return Group({key: self.lay_out(part) for key, part in plain}, source)

    def _block(self, numbers: Array, axes: tuple[Axis, ...], name: Hashable, source: Any) -> Block:
        positions = np.arange(self._count, self._count + numbers.size).reshape(numbers.shape)
        self.chunks.append(numbers.ravel())
        self._count += numbers.size
        return Block(positions, axes, name, source)


def _is_plain_scalar(key: Any) -> bool:
    """NumPy's dates would become bare integers."""
    return isinstance(key, np.generic) and key.dtype.kind not in "mM"
