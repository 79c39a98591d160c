"""An output as series: one for each column or key, and one for each lone number."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from bayesabc._arrays import Indices
from bayesabc.data.labels import Axis, show
from bayesabc.data.layout import Block, Layout, leaves

UNNAMED = "output"


@dataclass(frozen=True)
class Series:
    name: str
    axis: Axis | None
    """None for a lone number."""
    positions: Indices

    @property
    def is_curve(self) -> bool:
        """Whether it runs along dates, numbers or positions, rather than names."""
        return self.axis is not None and _is_scale(self.axis)


def series_of(layout: Layout) -> list[Series]:
    """Each number of the layout is in exactly one."""
    return [
        series
        for path, block in leaves(layout)
        if isinstance(block, Block) and block.positions.size
        for series in _split(block, ".".join(map(show, path)))
    ]


def _split(block: Block, key: str) -> Iterator[Series]:
    stem = key or ("" if block.name is None else show(block.name))
    if not block.axes:
        yield Series(stem or UNNAMED, None, block.positions.ravel())
        return
    along = _main_axis(block)
    others = [axis for place, axis in enumerate(block.axes) if place != along]
    rows = np.moveaxis(block.positions, along, -1).reshape(-1, block.axes[along].size)
    for labels, positions in zip(product(*(axis.items for axis in others)), rows, strict=True):
        if all(axis.is_labelled for axis in others):
            name = f"{stem} {show(labels)}".strip() or UNNAMED
        else:
            name = f"{stem or UNNAMED}[{show(labels)}]"
        yield Series(name, block.axes[along], positions)


def _main_axis(block: Block) -> int:
    """Dates come first, then a table's rows, then the longest axis of numbers."""

    def claim(place: int) -> tuple[bool, bool, bool, int]:
        axis = block.axes[place]
        is_rows = place == 0 and isinstance(block.source, pd.DataFrame)
        return axis.size > 1 and axis.is_dated, _is_scale(axis), is_rows, axis.size

    return max(range(len(block.axes)), key=claim)


def _is_scale(axis: Axis) -> bool:
    return axis.size > 1 and (axis.is_numbered or axis.is_dated or _is_durations(axis))


def _is_durations(axis: Axis) -> bool:
    return isinstance(axis.labels, pd.TimedeltaIndex)
