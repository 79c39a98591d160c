"""What a surrogate must provide."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.process import GaussianProcess


class Surrogate(Protocol):
    """A GP fitted to an increasing function of the discrepancy, called its level."""

    process: GaussianProcess

    def to_level(self, discrepancy: Array) -> Array: ...

    def to_discrepancy(self, level: Array) -> Array: ...

    def alternatives(self, count: int, rng: np.random.Generator) -> Iterator[GaussianProcess]:
        """GPs whose hyperparameters are drawn from their posterior."""


class Fitter(Protocol):
    def __call__(
        self, points: Array, discrepancies: Array, kernel: Kernel, previous: Surrogate | None
    ) -> Surrogate:
        """Fit a surrogate. `previous` is a fit from earlier in the run, for a warm start."""
