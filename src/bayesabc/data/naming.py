"""What findings, tables and plots call the numbers of a layout."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from bayesabc._arrays import Indices
from bayesabc.data.labels import Axis, show
from bayesabc.data.layout import Block, Layout, leaves

UNNAMED = "observed"


@dataclass(frozen=True)
class Curve:
    """The values of one column or key, along dates or numbers."""

    name: str
    axis: Axis
    positions: Indices


def cell_names(layout: Layout, unnamed: str = UNNAMED) -> list[str]:
    """In the order of the flat vector: `mean`, `observed[3]`, `cases[2024-03-01]`."""
    return [
        name
        for path, block in leaves(layout)
        if isinstance(block, Block)
        for name in _block_names(block, ".".join(map(show, path)), unnamed)
    ]


def curves(layout: Layout) -> list[Curve]:
    """The layout as curves, or nothing unless all of it is."""
    found = []
    for path, block in leaves(layout):
        assert isinstance(block, Block)
        for name, column in _columns(block, ".".join(map(show, path))):
            if len(column.axes) != 1 or not _is_scale(axis := column.axes[0]):
                return []
            found.append(Curve(name or UNNAMED, axis, column.positions))
    return found


def _block_names(block: Block, key: str, unnamed: str) -> Iterator[str]:
    axes = block.axes
    labels = [_distinct(axis) for axis in axes]
    # Names, and the dates of a lone series, speak for themselves. Numbers need a stem.
    stands_alone = bool(axes) and not key and labels[-1] is not None and not axes[-1].is_numbered
    stem = key or (unnamed if block.name is None else show(block.name))
    choices = [
        shown or list(map(str, range(a.size))) for shown, a in zip(labels, axes, strict=True)
    ]
    for cell in product(*choices):
        if stands_alone and (len(axes) == 1 or not axes[-1].is_dated):
            yield f"{cell[-1]}[{', '.join(cell[:-1])}]" if cell[:-1] else cell[-1]
        else:
            yield f"{stem}[{', '.join(cell)}]" if cell else stem


def _distinct(axis: Axis) -> list[str] | None:
    shown = [show(item) for item in axis.items]
    return shown if len(set(shown)) == len(shown) else None


def _columns(block: Block, key: str) -> Iterator[tuple[str, Block]]:
    if len(block.axes) != 2:
        yield key or ("" if block.name is None else show(block.name)), block
        return
    across = 1 if _is_scale(block.axes[0]) else 0
    for index, label in enumerate(block.axes[across].items):
        yield f"{key} {show(label)}".strip(), block.at(across, index)


def _is_scale(axis: Axis) -> bool:
    return axis.is_labelled and axis.size > 1 and (axis.is_numbered or axis.is_dated)
