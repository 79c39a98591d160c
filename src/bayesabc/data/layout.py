"""Where each number of a user's value lies in one flat vector, and what it is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayesabc._arrays import Array, Indices


@dataclass(frozen=True)
class Block:
    """An array. `positions` has its shape."""

    positions: Indices


@dataclass(frozen=True)
class Group:
    """A mapping."""

    parts: dict[Any, Block]


Layout: TypeAlias = Block | Group


def lay_out(parts: Array | Mapping[Any, Array]) -> tuple[Layout, Array]:
    """The layout and the numbers, in the order in which the user listed them."""
    if not isinstance(parts, Mapping):
        return Block(np.arange(parts.size).reshape(parts.shape)), parts.ravel()
    blocks, start = {}, 0
    for key, part in parts.items():
        blocks[key] = Block(start + np.arange(part.size).reshape(part.shape))
        start += part.size
    return Group(blocks), np.concatenate([part.ravel() for part in parts.values()])


def bare(layout: Layout, values: Array) -> Any:
    """A new array, or mapping of arrays, that holds `values`."""
    if isinstance(layout, Group):
        return {key: bare(part, values) for key, part in layout.parts.items()}
    return values[layout.positions]


def by_key(layout: Layout) -> Indices:
    """The positions with keys sorted, so that the order in which they were listed is immaterial."""
    if isinstance(layout, Group):
        return np.concatenate([by_key(layout.parts[key]) for key in sorted(layout.parts, key=repr)])
    return layout.positions.ravel()


def cell_names(layout: Layout, stem: str = "observed") -> list[str]:
    if isinstance(layout, Group):
        return [name for key, part in layout.parts.items() for name in cell_names(part, str(key))]
    return [f"{stem}{list(index or '') or ''}" for index in np.ndindex(layout.positions.shape)]
