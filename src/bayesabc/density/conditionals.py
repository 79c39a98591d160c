"""What a family of conditional laws is given, and what it must provide."""

from dataclasses import dataclass
from typing import Protocol

from bayesabc._arrays import Array, Indices
from bayesabc.density.measured import Measured
from bayesabc.density.regressors import Regressors
from bayesabc.gp.additive import FeatureSites


class Conditionals(Protocol):
    def __call__(self, values: Array, trials: Array, at: FeatureSites) -> Array:
        """log p(sₖ | θ, s₁, …, sₖ₋₁), normalised, as (..., k). `values` broadcast against `at`.

        It is NaN for a summary to which the family does not apply.
        """


@dataclass(frozen=True)
class Fold:
    """The runs that one fold keeps."""

    measured: Measured
    regressors: Regressors
    rows: Indices
    sites: FeatureSites
    weights: Array
    fold: int

    @property
    def values(self) -> Array:
        return self.measured.values[self.rows]
