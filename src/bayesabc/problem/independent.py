"""A prior given as a mapping, whose entries are independent of one another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from bayesabc._arrays import Array, Indices
from bayesabc.problem.coordinates import SCORE_SCALE, limit_of
from bayesabc.problem.elements import Shape, element_names
from bayesabc.problem.entries import Integers, parse_entry
from bayesabc.problem.fields import Field


class IndependentSpace:
    """A `Space` in which each working coordinate is uniform or normal.

    Its `scores` (n, p) are independent and standard normal under the prior. They lie in the order
    of the points, but in a field's columns stand its principal components, the largest first.
    """

    def __init__(self, specs: Mapping[str, Any]) -> None:
        self.entries = {name: parse_entry(name, spec) for name, spec in specs.items()}
        self.arrays: Mapping[str, Shape] = {
            name: entry.shape for name, entry in self.entries.items() if entry.shape
        }
        elements = {
            name: element_names(name, entry.shape) if entry.shape else (name,)
            for name, entry in self.entries.items()
        }
        self.names = tuple(element for own in elements.values() for element in own)
        self.integers = tuple(
            element
            for name, own in elements.items()
            if isinstance(self.entries[name], Integers)
            for element in own
        )
        self._by_name = np.argsort(self.names)
        ends = np.cumsum([len(own) for own in elements.values()])
        self._columns = dict(zip(specs, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        places = np.argsort(self._by_name)
        self.axes: dict[str, Indices] = {name: places[own] for name, own in self._columns.items()}
        """The working coordinates of each entry."""
        self._homes = {e: (name, i) for name, own in elements.items() for i, e in enumerate(own)}
        self.fields = {n: entry for n, entry in self.entries.items() if isinstance(entry, Field)}
        self.flat = np.concatenate([entry.flat for entry in self.entries.values()])[self._by_name]
        self.support = np.vstack([entry.support for entry in self.entries.values()])
        self.box = np.outer([limit_of(flat) for flat in self.flat], [-1.0, 1.0])
        is_alone = np.ones(len(self.names), dtype=bool)
        for name in self.fields:
            is_alone[self.axes[name]] = False
        self._is_plain_normal = is_alone & ~self.flat
        widths = np.where(self.flat, 2, SCORE_SCALE * np.sqrt(2 * np.pi))
        self._log_peak = -np.log(widths[is_alone]).sum()

    def to_points(self, values: Array) -> Array:
        points = np.empty(values.shape)
        for name, entry in self.entries.items():
            points[:, self.axes[name]] = entry.to_working(values[:, self._columns[name]])
        return points

    def to_values(self, points: Array) -> Array:
        values = np.empty_like(points)
        for name, entry in self.entries.items():
            values[:, self._columns[name]] = entry.from_working(points[:, self.axes[name]])
        return values

    def value_of(self, name: str, points: Array) -> Array:
        entry, place = self._homes[name]
        return self.entries[entry].from_working(points[:, self.axes[entry]])[:, place]

    def centred(self, points: Array) -> Array:
        centred = points.copy()
        for name, entry in self.entries.items():
            if isinstance(entry, Integers):
                axes = self.axes[name]
                centred[:, axes] = entry.to_working(entry.from_working(points[:, axes]))
        return centred

    def value_log_density(self, values: Array) -> Array:
        terms = [
            self.entries[name].log_density(values[:, self._columns[name]])
            for name in sorted(self.entries)
        ]
        return np.asarray(np.sum(terms, axis=0))

    def point_log_density(self, points: Array) -> Array:
        scores = points[:, self._is_plain_normal] / SCORE_SCALE
        logs = self._log_peak - (scores**2).sum(axis=1) / 2
        for name, field in self.fields.items():
            logs += field.working_log_density(points[:, self.axes[name]])
        return np.asarray(logs)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._from_unit_cube(rng.random((size, len(self.names))))

    def spread(self, size: int, rng: np.random.Generator) -> Array:
        return self._from_unit_cube(qmc.Sobol(len(self.names), rng=rng).random(size))

    def scores_of(self, points: Array) -> Array:
        scores = points / SCORE_SCALE
        shares = (points[:, self.flat] + 1) / 2
        scores[:, self.flat] = special.ndtri(shares.clip(1e-16, 1 - 1e-16))
        for name, field in self.fields.items():
            scores[:, self.axes[name]] = field.scores_of(points[:, self.axes[name]])
        return scores

    def points_at(self, scores: Array) -> Array:
        points = SCORE_SCALE * scores
        points[:, self.flat] = 2 * special.ndtr(scores[:, self.flat]) - 1
        for name, field in self.fields.items():
            points[:, self.axes[name]] = field.working_at(scores[:, self.axes[name]])
        return points

    def _from_unit_cube(self, unit: Array) -> Array:
        return np.where(self.flat, 2 * unit - 1, self.points_at(special.ndtri(unit)))
