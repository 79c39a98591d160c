"""The ways in which an array's cells differ: each axis, or each level of a long table's rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesabc._arrays import Indices
from bayesabc.data.labels import Axis
from bayesabc.data.layout import Block
from bayesabc.data.words import COUNTING_WORDS, LABEL_WORDS, REPLICATE_WORDS, TIME_WORDS, first_word

REPLICATE = "replicate"  # the axis of the entries that share one label


@dataclass(frozen=True)
class Dimension:
    """Two of one array are equal if they have the same place."""

    axis: int
    level: int | None
    """None if it is the whole axis."""
    labels: Axis = field(compare=False)
    """Each once, in the order in which they first appear."""
    codes: Indices = field(compare=False)
    """The place among `labels` of each entry of the axis."""

    @property
    def place(self) -> tuple[int, int | None]:
        return self.axis, self.level

    @property
    def is_time(self) -> bool:
        scale = self.labels.scale
        return scale is not None and (scale != "number" or self.first_word in TIME_WORDS)

    @property
    def first_word(self) -> str:
        return first_word(self.labels.name)

    def claim_to_be_along(self) -> tuple[int, ...]:
        """Of a long table's levels, a series runs along the one with the greatest."""
        labels = self.labels
        is_named_so = self.first_word in LABEL_WORDS - (COUNTING_WORDS - {"step", "timestep"})
        has_fractions = labels.scale == "number" and bool((labels.places() % 1).any())
        changes = np.count_nonzero(np.diff(self.codes))
        is_scale = labels.scale is not None and self.first_word not in REPLICATE_WORDS
        return is_scale, self.is_time, is_named_so, has_fractions, int(changes)

    def over(self, block: Block, values: Indices) -> Indices:
        """One value for each entry of the axis, repeated for every cell."""
        shape = [1] * block.positions.ndim
        shape[self.axis] = -1
        return np.broadcast_to(values.reshape(shape), block.positions.shape).ravel()


def dimensions_along(axis: Axis, place: int = 0) -> list[Dimension]:
    is_long = len(axis.levels) > 1
    return [
        Dimension(place, level if is_long else None, labels, codes)
        for level, (labels, codes) in enumerate(axis.levels)
    ]


def dimensions_of(block: Block) -> list[Dimension]:
    return [each for place, axis in enumerate(block.axes) for each in dimensions_along(axis, place)]


def cut(block: Block, dimension: Dimension) -> Iterator[Block]:
    """The part under each of the dimension's labels."""
    place, axis = dimension.axis, block.axes[dimension.axis]
    for label, entries in zip(dimension.labels.items, grouped(dimension.codes), strict=True):
        if dimension.level is None and len(entries) == 1:
            yield block.at(place, entries[0])
            continue
        rest = Axis(len(entries), name=REPLICATE)
        if isinstance(axis.labels, pd.MultiIndex):
            rest = Axis.of(axis.labels[entries].droplevel(dimension.level or 0))
        axes = (*block.axes[:place], rest, *block.axes[place + 1 :])
        yield Block(block.positions.take(entries, place), axes, label)


def grouped(codes: Indices) -> list[Indices]:
    """The places of the zeros, of the ones, and so on."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else []


def combined(columns: list[Indices], size: int) -> Indices:
    """A code for each combination of the columns' codes, counted in the order of appearance."""
    codes = np.zeros(size, dtype=np.intp)
    for column in columns:
        codes = pd.factorize(codes * (column.max(initial=0) + 2) + column + 1)[0]
    return codes
