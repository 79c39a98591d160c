"""What a law is learned from, and what it provides."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.chain import Chain, fit_chain
from bayesabc.density.regressors import Regressors
from bayesabc.gp.additive import AdditiveBasis, FeatureSites


class Law(Protocol):
    def __call__(self, values: Array, at: FeatureSites) -> Array:
        """The normalised log density (rows, n) of each row of `values` at each of n points."""


@dataclass(frozen=True)
class Lesson:
    """Weighted runs, whose `values` (t, k) are of order one."""

    basis: AdditiveBasis
    sites: FeatureSites
    values: Array
    weights: Array
    rng: np.random.Generator

    def chain(self, window: int, recent: int) -> Chain:
        regressors = Regressors.over(self.basis, self.values.shape[1], window, recent)
        return fit_chain(regressors, self.sites, self.values, self.weights)

    @cached_property
    def marginals(self) -> Chain:
        """Each value given the parameters alone. Several laws build on it."""
        return self.chain(window=0, recent=0)
