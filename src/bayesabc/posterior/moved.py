"""With many parameters, each posterior that the runs leave possible is the same draws, moved."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, special

from bayesabc._arrays import Array, Indices
from bayesabc.posterior.uncertainty import MARGINAL_BINS, Uncertainty
from bayesabc.sampling.nodes import Nodes
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.protocol import Moves, Surrogate

MOST_PATHS = 400  # they mix a few dozen replicas, so more would add nothing
EVALUATED = 250  # draws of each path, at which a user's function is evaluated
MOVED_MASS = math.sqrt(2 / (math.pi * math.e))  # of a normal, for each unit of the log of its sd


@dataclass(frozen=True, repr=False, eq=False)
class MovedUncertainty(Uncertainty):
    _moves: Moves

    @classmethod
    def of(
        cls, belief: Belief[Surrogate], draws: Array, paths: int, rng: np.random.Generator
    ) -> "MovedUncertainty":
        """The replicas' moves are mixed with random signs, so that they centre on the result."""
        assert belief.surrogate.subspace is not None
        replicas, paths = belief.surrogate.subspace.moves(draws, rng), min(paths, MOST_PATHS)
        count, dimension = replicas.shifts.shape
        mixtures = rng.standard_normal((paths, count)) / np.sqrt(count)
        hidden = belief.surrogate.hidden_bias * rng.standard_normal((paths, dimension))
        moves = Moves(mixtures @ replicas.shifts + hidden, mixtures @ replicas.log_stretches)
        even = np.full((1, len(draws)), 1 / len(draws))
        return cls(belief.prior, Nodes(draws, np.log(even[0]), 0 * even[0]), even, moves)

    def doubt(self) -> pd.DataFrame:
        shifts, log_stretches = (part[:, self._axes] for part in self._moves)
        masses = np.hypot(special.erf(shifts / np.sqrt(8)), MOVED_MASS * log_stretches).clip(0, 1)
        columns = {"mass": masses.mean(axis=0), "width": log_stretches.std(axis=0)}
        return pd.DataFrame(columns, index=pd.Index(self._prior.names, name="parameter"))

    @cached_property
    def _axes(self) -> list[int]:
        return [self._prior.axis_of(name) for name in self._prior.names]

    @cached_property
    def _value_moments(self) -> tuple[Array, Array]:
        shifts, log_stretches = (part[:, self._axes] for part in self._moves)
        means, sds = self._values.mean(axis=0), self._values.std(axis=0)
        return (means + sds * shifts).clip(*self._prior.space.support.T), sds * np.exp(
            log_stretches
        )

    @cached_property
    def _effective_sizes(self) -> Array:
        return np.full(len(self._moves.shifts), float(len(self._nodes.points)))

    def _averages(self, fn: Callable[[Any], Any]) -> Array:
        """A few draws measure each path's change, and all of them the level."""
        everywhere, few = self._evaluated(fn, self._values), self._nodes.points[:EVALUATED]
        moved = [
            self._evaluated(fn, self._prior.space.to_values(self._moved(few, path, slice(None))))
            for path in range(len(self._moves.shifts))
        ]
        return np.asarray(
            np.mean(moved, axis=1) + everywhere.mean() - everywhere[:EVALUATED].mean()
        )

    def _masses_in(self, bins: Indices, count: int) -> Array:
        """Of an integer's levels, which are not moved."""
        return np.tile(np.bincount(bins, minlength=count) / len(bins), (len(self.ess), 1))

    def _marginal_masses(self, axis: int) -> tuple[Array, Array]:
        places = self._nodes.points[:, [axis]]
        moved = np.hstack([self._moved(places, path, [axis]) for path in range(len(self.ess))]).T
        low, high = np.quantile(moved, [1e-4, 1 - 1e-4])
        edges = np.linspace(low, high, MARGINAL_BINS + 1)
        masses = np.array([np.histogram(row, edges)[0] for row in moved]) / len(places)
        bandwidth = 0.9 * places.std() * len(places) ** -0.2
        return edges, ndimage.gaussian_filter1d(masses, max(bandwidth / np.diff(edges)[0], 0.5))

    def _moved(self, points: Array, path: int, axes: Any) -> Array:
        """Reflected at the box's sides."""
        means, sds = (part[axes] for part in self._point_moments)
        shifts, log_stretches = (part[path, axes] for part in self._moves)
        moved = means + sds * shifts + (points - means) * np.exp(log_stretches)
        low, high = self._prior.box[axes].T
        return np.asarray((high - np.abs(high - low - np.abs(moved - low))).clip(low, high))

    @cached_property
    def _point_moments(self) -> tuple[Array, Array]:
        return self._nodes.points.mean(axis=0), self._nodes.points.std(axis=0)
