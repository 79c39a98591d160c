"""The parts into which the user may divide the data, to give each its own error."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Indices, Mask
from bayesabc.data.dimensions import cut, dimensions_of
from bayesabc.data.labels import Axis, listing, locate
from bayesabc.data.layout import Block, Group, Layout, positions_of


def cells_of(part: Layout, present: Mask) -> Indices:
    positions = positions_of(part)
    return positions[present[positions]]


def splits(part: Layout) -> list[tuple[Axis, list[Layout]]]:
    """The ways to divide the data by label, columns first."""
    if isinstance(part, Group):
        return [(Axis.of_keys(part.parts), list(part.parts.values()))]
    assert isinstance(part, Block)
    found: list[tuple[Axis, list[Layout]]] = [
        (Axis.of_keys(axis.items), [part.at(number, index) for index in range(axis.size)])
        for number, axis in reversed(list(enumerate(part.axes)))
    ]
    found += [
        (Axis.of_keys(each.labels.items), list(cut(part, each)))
        for each in dimensions_of(part)
        if each.labels.size < part.axes[each.axis].size  # as the observables of a long table
    ]
    return found or [(Axis.of_keys([part.name]), [part])]


def has_columns(part: Layout) -> bool:
    return isinstance(part, Group) or (isinstance(part, Block) and len(part.axes) > 1)


def by_key(
    given: Mapping[Any, Any], part: Layout, present: Mask, where: str
) -> Iterator[tuple[Any, Layout, Any]]:
    """Each key or column that has data, with its layout and its entry."""
    keys, values = Axis.of_keys(given), list(given.values())
    axis, parts = max(splits(part), key=lambda split: (locate(split[0], keys) >= 0).mean())
    found = locate(axis, keys)
    if unknown := [key for place, key in enumerate(given) if place not in found]:
        raise ValueError(
            f"`{where}` names {listing(unknown)}, which `observed` lacks. Its columns or keys "
            f"are {listing(axis.items) or 'none'}."
        )
    for key, inner, place in zip(axis.items, parts, found, strict=True):
        if not len(cells_of(inner, present)):
            continue
        if place < 0:
            raise ValueError(
                f"`{where}` says nothing of {key!r}, which `observed` has. Give it an error "
                "too, or leave it out of `observed`."
            )
        yield key, inner, values[place]


def as_mapping(size: Any, part: Layout) -> Mapping[Any, Any] | None:
    """A size that is given key by key, or column by column."""
    if isinstance(size, Mapping):
        return size
    if np.isscalar(size):
        return None
    columns = splits(part)[0][0]
    if isinstance(size, pd.Series):
        names_columns = (locate(columns, Axis.of(size.index)) >= 0).all()
        return size.to_dict() if names_columns and has_columns(part) else None
    has_names = isinstance(size, list | tuple) and any(isinstance(item, str) for item in size)
    if has_names and len(size) == columns.size:
        return dict(zip(columns.items, size, strict=True))
    return None
