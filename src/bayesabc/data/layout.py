"""Where each number of a user's value lies in one flat vector, and what labels it carries."""

import reprlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.labels import Axis
from bayesabc.data.polars_frames import is_polars, to_pandas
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
    labels_rows: bool = False
    """Whether it lists dates or names for the numbers beside it in a mapping."""
    source: Any = field(default=None, compare=False)


Layout: TypeAlias = Block | Group | Opaque


def lay_out(value: Any) -> tuple[Layout, Array]:
    """The layout, and the numbers in the order in which the user listed them, row by row."""
    collector = _Collector()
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


def labels_rows(layout: Layout) -> bool:
    return isinstance(layout, Opaque) and layout.labels_rows


def has_row_numbers(labels: "pd.Index[Any]") -> bool:
    """Sorting and filtering leave pandas' own numbers behind, in any order."""
    return labels.name is None and labels.dtype.kind == "i"


def label_columns(table: pd.DataFrame) -> list[Any]:
    """The columns of dates or names that label the rows, where the index does not."""
    if not table.columns.is_unique or (table.index.is_unique and not has_row_numbers(table.index)):
        return []
    columns = [name for name, column in table.items() if _holds_labels(column)]
    return columns[:1] if columns and table[columns[0]].is_unique else columns


def are_columns(parts: Iterable[Layout]) -> bool:
    """Whether they are lists of one length, which could stand side by side in a table."""
    shapes = {part.positions.shape for part in parts if isinstance(part, Block)}
    return len(shapes) == 1 and len(shape := shapes.pop()) == 1 and shape[0] > 1


def _holds_labels(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind in "mM":
        return True
    if as_numbers(column) is not None or not all(isinstance(item, Hashable) for item in column):
        return False
    # A column of numbers with one stray word is a mistake, and no list of names.
    return bool(pd.to_numeric(column.astype(object), errors="coerce").isna().all())


class _Collector:
    def __init__(self) -> None:
        self.chunks: list[Array] = []
        self._count = 0

    def lay_out(self, value: Any) -> Layout:
        if isinstance(value, Mapping):
            return _with_row_labels(self._group(value.items(), value))
        if isinstance(value, pd.DataFrame):
            return self._table(value, value)
        if is_polars(value):
            return self._table(to_pandas(value), value)
        numbers = as_numbers(value)
        if isinstance(value, pd.Series):
            if numbers is not None:
                return self._block(numbers, (Axis.of(value.index),), value.name, value)
            if any(isinstance(item, np.ndarray | list) for item in value):
                return self._group(value.items(), value)
        if numbers is None:
            return Opaque(reprlib.repr(value), is_complex(value), source=value)
        if is_xarray(value, "DataArray"):
            axes = tuple(Axis(n, _coordinate(value, dim), dim) for dim, n in value.sizes.items())
            return self._block(numbers, axes, value.name, value)
        return self._block(numbers, tuple(map(Axis, numbers.shape)), None, value)

    def _table(self, table: pd.DataFrame, source: Any) -> Layout:
        if labelling := label_columns(table):
            table = table.set_index(labelling, append=not has_row_numbers(table.index))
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


def _with_row_labels(group: Group) -> Group:
    """A mapping of bare lists is labelled by its lists of dates or names, as a table is."""
    blocks = [part for part in group.parts.values() if isinstance(part, Block)]
    if len(blocks) == len(group.parts) or not (are_columns(blocks) and all(map(is_bare, blocks))):
        return group
    lists = {
        key: pd.Index(part.source, tupleize_cols=False)
        for key, part in group.parts.items()
        if isinstance(part, Opaque) and _is_list(part.source, blocks[0].positions.size)
    }
    if not (labelling := label_columns(table := pd.DataFrame(lists))):
        return group
    rows, parts = Axis.of(table.set_index(labelling).index), dict(group.parts)
    for key, part in group.parts.items():
        if isinstance(part, Block):
            parts[key] = replace(part, axes=(rows,))
        elif isinstance(part, Opaque) and key in labelling:
            parts[key] = replace(part, labels_rows=True)
    return replace(group, parts=parts)


def _is_list(value: Any, size: int) -> bool:
    is_flat = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    return is_flat and len(value) == size and not is_complex(value)


def _coordinate(array: Any, dimension: Hashable) -> "pd.Index[Any] | None":
    """NetCDF keeps the names of stations beside their dimension, and not as its index."""
    if (labels := array.indexes.get(dimension)) is not None:
        return labels  # type: ignore[no-any-return]
    beside = [each for each in array.coords.values() if each.dims == (dimension,)]
    names = [pd.Index(each.values) for each in beside if each.dtype.kind in "UOM"]
    return names[0] if len(names) == 1 and names[0].is_unique else None


def _is_plain_scalar(key: Any) -> bool:
    """NumPy's dates would become bare integers."""
    return isinstance(key, np.generic) and key.dtype.kind not in "mM"
