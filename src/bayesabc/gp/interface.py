"""What every GP provides, once it is conditioned on t runs.

The shapes are for n and m points. A GP of several outputs adds a last axis for them: to its means,
and to its variances unless one serves them all.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array


class LeftOutErrors(NamedTuple):
    errors: Array
    """Each run's value, less its prediction from the other runs."""
    variances: Array
    """That the GP gives those errors, the noise included."""

    @property
    def scores(self) -> Array:
        """The errors in their sds."""
        return np.asarray((self.errors.T / np.sqrt(self.variances).T).T)


class Process(ABC):
    @abstractmethod
    def moments(self, points: Array) -> tuple[Array, Array]:
        """The means (n,) and variances (n,) of the function, without the noise."""

    @abstractmethod
    def covariance(self, left: Array, right: Array) -> Array:
        """(n, m)."""

    @abstractmethod
    def leave_one_out(self) -> LeftOutErrors:
        """(t,) each."""
