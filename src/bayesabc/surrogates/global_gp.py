"""The paper's surrogate: one GP with constant noise for the discrepancy over the whole prior."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.gp.hyperparameters import HyperPosterior
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.process import GaussianProcess
from bayesabc.sampling.mixture import GaussianMixture
from bayesabc.sampling.slice import slice_chain
from bayesabc.surrogates.protocol import Surrogate

RESTART_GROWTH = 1.3  # warm starts alone can stay in a mode that new data no longer favour
BURN_IN = 10
THINNING = 3


class GlobalGP:
    """The level is the standardised discrepancy."""

    def __init__(
        self, points: Array, discrepancies: Array, kernel: Kernel, previous: Surrogate | None = None
    ) -> None:
        magnitude = float(np.abs(discrepancies).max()) or 1.0  # squares must not overflow
        self._centre = magnitude * float(np.mean(discrepancies / magnitude))
        self._scale = magnitude * (float(np.std(discrepancies / magnitude)) or 1.0)
        self._posterior = HyperPosterior(kernel, points, self.to_level(discrepancies))
        self._restarted_at: int = len(points)
        starts = self._posterior.cold_starts()
        if isinstance(previous, GlobalGP):
            if len(points) < RESTART_GROWTH * previous._restarted_at:
                starts, self._restarted_at = [], previous._restarted_at
            starts.append(previous._modes[0])
        self._modes: list[Array] = self._posterior.modes(starts)
        self.process = self._posterior.process(self._modes[0])

    def to_level(self, discrepancy: Array) -> Array:
        return snap((discrepancy - self._centre) / self._scale)

    def to_discrepancy(self, level: Array) -> Array:
        return self._centre + self._scale * level

    def alternatives(self, count: int, rng: np.random.Generator) -> Iterator[GaussianProcess]:
        posterior = self._posterior
        factors = [posterior.laplace_factor(mode) for mode in self._modes]
        # Few runs can be read as signal or as noise, and the chain must visit both readings.
        jumps = GaussianMixture(
            np.ones(len(factors) + 1),
            np.array([*self._modes, posterior.centre]),
            np.array([*(factor @ factor.T for factor in factors), np.diag(posterior.spread**2)]),
        )
        chain = slice_chain(posterior.log_density, self._modes[0], factors[0], jumps, rng)
        return map(posterior.process, islice(chain, BURN_IN, BURN_IN + count * THINNING, THINNING))
