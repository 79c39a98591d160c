"""A layout as series: one for each column or key, and one for each lone number."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.dimensions import Dimension, combined, dimensions_along, grouped
from bayesabc.data.labels import Axis, show
from bayesabc.data.layout import Block, Layout, leaves

UNNAMED = "output"
SECONDS_IN_A_DAY = 86_400


@dataclass(frozen=True)
class Series:
    name: str
    axis: Axis | None
    """None for a lone number."""
    positions: Indices

    @property
    def is_timed(self) -> bool:
        """Whether its labels are dates, durations or numbers."""
        return self.axis is not None and self.axis.is_labelled and self.axis.scale is not None

    @property
    def times(self) -> Array:
        """In the labels' own unit, or in days for dates and durations. Without any, in rows."""
        if self.axis is None or not self.is_timed or np.isnan(places := self.axis.places()).any():
            return np.arange(len(self.positions), dtype=float)
        return places if self.axis.scale == "number" else places / SECONDS_IN_A_DAY

    @property
    def is_curve(self) -> bool:
        """Whether it runs along dates, numbers or positions, rather than names."""
        return self.axis is not None and _is_scale(self.axis)


def series_of(layout: Layout, unnamed: str = UNNAMED) -> list[Series]:
    """Each number of the layout is in exactly one."""
    return [
        series
        for path, block in leaves(layout)
        if isinstance(block, Block) and block.positions.size
        for series in _split(block, ".".join(map(show, path)), unnamed)
    ]


def panels_of(series: list[Series]) -> list[Series]:
    """The same, but a long table's column is divided among its subjects, sites or observables."""
    return [part for one in series for part in _divided(one, is_alone=len(series) == 1)]


def index_of(series: list[Series]) -> "pd.Index[Any]":
    """A label for each of their cells, in turn."""
    axes = [one.axis for one in series if one.axis is not None]
    if not axes:
        return pd.Index([one.name for one in series], name="output")
    if len(series) == 1:
        return pd.RangeIndex(axes[0].size) if axes[0].labels is None else axes[0].labels
    names = [one.name for one in series for _ in one.positions]
    labels = [label for one in series for label in ([""] if one.axis is None else one.axis.items)]
    along = axes[0].name if all(axis.name == axes[0].name for axis in axes) else None
    levels = [pd.Index(level, tupleize_cols=False) for level in (names, labels)]
    # Levels in the order of the rows let pandas look up a series without sorting.
    codes, uniques = zip(*(level.factorize() for level in levels), strict=True)
    return pd.MultiIndex(list(uniques), list(codes), names=["output", along])


def _divided(series: Series, is_alone: bool) -> Iterator[Series]:
    levels = [] if series.axis is None else dimensions_along(series.axis)
    along = max(levels, key=Dimension.claim_to_be_along) if len(levels) > 1 else None
    if along is None or along.labels.scale is None:
        yield series
        return
    # A label that each row has to itself, such as a sample's number, makes no series.
    size = len(series.positions)
    others = [level for level in levels if level is not along and 1 < level.labels.size < size]
    assert along.labels.labels is not None
    times, places = along.labels.labels[along.codes], along.labels.places()[along.codes]
    for rows in grouped(combined([level.codes for level in others], size)):
        name = ", ".join(_called(level, rows[0]) for level in others)
        name = name if is_alone and name else ", ".join(filter(None, [series.name, name]))
        ordered = rows[np.argsort(places[rows], kind="stable")]
        yield Series(
            name, Axis(len(rows), times[ordered], along.labels.name), series.positions[ordered]
        )


def _called(level: Dimension, row: int) -> str:
    """A name speaks for itself, and a number does not."""
    label, name = show(level.labels.items[level.codes[row]]), level.labels.name
    return f"{show(name)} {label}" if level.labels.scale and name is not None else label


def _split(block: Block, key: str, unnamed: str) -> Iterator[Series]:
    stem = key or ("" if block.name is None else show(block.name))
    if not block.axes:
        yield Series(stem or unnamed, None, block.positions.ravel())
        return
    along = _main_axis(block)
    others = [axis for place, axis in enumerate(block.axes) if place != along]
    rows = np.moveaxis(block.positions, along, -1).reshape(-1, block.axes[along].size)
    for labels, positions in zip(product(*(axis.items for axis in others)), rows, strict=True):
        if all(axis.is_labelled for axis in others):
            name = f"{stem} {show(labels)}".strip() or unnamed
        else:
            name = f"{stem or unnamed}[{show(labels)}]"
        yield Series(name, block.axes[along], positions)


def _main_axis(block: Block) -> int:
    """Dates come first, then a table's rows, then the longest axis of numbers."""

    def claim(place: int) -> tuple[bool, bool, bool, int]:
        axis = block.axes[place]
        is_rows = place == 0 and isinstance(block.source, pd.DataFrame)
        return axis.size > 1 and axis.is_dated, _is_scale(axis), is_rows, axis.size

    return max(range(len(block.axes)), key=claim)


def _is_scale(axis: Axis) -> bool:
    return axis.size > 1 and (axis.is_numbered or axis.scale in ("date", "duration"))
