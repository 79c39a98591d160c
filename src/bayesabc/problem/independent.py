"""A prior given as one distribution for each parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from bayesabc._arrays import Array
from bayesabc.problem.coordinates import SCORE_SCALE
from bayesabc.problem.integers import IntegerAxis, IntegerMarginal
from bayesabc.problem.marginals import WorkingAxis, parse_marginal


class IndependentSpace:
    """A `Space` in which each working coordinate is uniform or normal."""

    def __init__(self, specs: Mapping[str, Any]) -> None:
        self.names = tuple(specs)
        self._axes = [_axis(name, spec) for name, spec in specs.items()]
        self.integers = tuple(
            name
            for name, axis in zip(self.names, self._axes, strict=True)
            if isinstance(axis, IntegerAxis)
        )
        self._by_name = np.argsort(self.names)
        self._flat = np.array([self._axes[i].flat for i in self._by_name])
        self.support = np.array([axis.marginal.support for axis in self._axes])
        self.box = np.outer([self._axes[i].limit for i in self._by_name], [-1.0, 1.0])
        self._log_peak = -np.log(np.where(self._flat, 2, SCORE_SCALE * np.sqrt(2 * np.pi))).sum()

    def to_points(self, values: Array) -> Array:
        return np.column_stack([self._axes[i].to_working(values[:, i]) for i in self._by_name])

    def to_values(self, points: Array) -> Array:
        values = np.empty_like(points)
        for column, i in enumerate(self._by_name):
            values[:, i] = self._axes[i].from_working(points[:, column])
        return values

    def value_of(self, name: str, points: Array) -> Array:
        column = sorted(self.names).index(name)
        return self._axes[self.names.index(name)].from_working(points[:, column])

    def centred(self, points: Array) -> Array:
        centred = points.copy()
        for column, i in enumerate(self._by_name):
            if isinstance(axis := self._axes[i], IntegerAxis):
                centred[:, column] = axis.to_working(axis.from_working(points[:, column]))
        return centred

    def value_log_density(self, values: Array) -> Array:
        terms = [self._axes[i].marginal.logpdf(values[:, i]) for i in self._by_name]
        return np.asarray(np.sum(terms, axis=0))

    def point_log_density(self, points: Array) -> Array:
        scores = points[:, ~self._flat] / SCORE_SCALE
        return np.asarray(self._log_peak - (scores**2).sum(axis=1) / 2)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return self._from_unit_cube(rng.random((size, len(self.names))))

    def spread(self, size: int, rng: np.random.Generator) -> Array:
        return self._from_unit_cube(qmc.Sobol(len(self.names), rng=rng).random(size))

    def _from_unit_cube(self, unit: Array) -> Array:
        return np.where(self._flat, 2 * unit - 1, SCORE_SCALE * special.ndtri(unit))


def _axis(name: str, spec: Any) -> WorkingAxis | IntegerAxis:
    marginal = parse_marginal(name, spec)
    return IntegerAxis(marginal) if isinstance(marginal, IntegerMarginal) else WorkingAxis(marginal)
