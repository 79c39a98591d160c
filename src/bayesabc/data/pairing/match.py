"""The rules of a match, and its outcome."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayesabc._arrays import Array, Indices


@dataclass(frozen=True)
class Rules:
    names: Mapping[Hashable, Hashable] = field(default_factory=dict)
    """What the output calls the data's names, where the user has said."""
    interpolate: bool = False
    is_strict: bool = False
    """Whether only labels that the user gave count, and each for one value. A raw sample is no
    series, so neither pandas' 0, 1, 2... nor a repeated name says anything of it."""


@dataclass
class Match:
    """Its arrays have an entry for each observed position, which counts only if it is needed."""

    sources: Indices
    """The output's position."""
    following: Indices
    shares: Array
    """How far the observed time lies from that of `sources` towards that of `following`."""
    by_position: bool = False
    """Whether the order of the observed values decided any of it."""
    rows_by_position: bool = False
    remarks: list[str] = field(default_factory=list)
    """What was done other than by equal labels, as clauses."""
    doubts: list[str] = field(default_factory=list)
    """Why it may be wrong, each with what to do."""

    @classmethod
    def empty(cls, size: int) -> "Match":
        return cls(np.zeros(size, dtype=np.intp), np.zeros(size, dtype=np.intp), np.zeros(size))

    def values(self, numbers: Array) -> Array:
        """The output's value at each observed position."""
        values, between = numbers[self.sources], np.flatnonzero(self.shares)
        with np.errstate(invalid="ignore"):  # between infinities
            rise = numbers[self.following[between]] - values[between]
            values[between] += self.shares[between] * rise
        return values

    def reordered(self, places: Indices) -> "Match":
        arrays = self.sources[places], self.following[places], self.shares[places]
        return replace(self, sources=arrays[0], following=arrays[1], shares=arrays[2])
