"""The paper's surrogate: one GP with constant noise for the discrepancy over the whole prior."""

from collections.abc import Iterator

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.gp.hyperparameters import HyperPosterior
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.process import GaussianProcess
from bayesabc.sampling.slice import slice_sample
from bayesabc.surrogates.protocol import Surrogate

RESTART_GROWTH = 1.3  # warm starts alone can stay in a mode that new data no longer favour
THINNING = 4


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
            starts.append(previous._mode)
        self._mode: Array = self._posterior.mode(starts)
        self.process = self._posterior.process(self._mode)

    def to_level(self, discrepancy: Array) -> Array:
        return snap((discrepancy - self._centre) / self._scale)

    def to_discrepancy(self, level: Array) -> Array:
        return self._centre + self._scale * level

    def alternatives(self, count: int, rng: np.random.Generator) -> Iterator[GaussianProcess]:
        factor = self._posterior.laplace_factor(self._mode)
        draws = slice_sample(self._posterior.log_density, self._mode, factor, count, THINNING, rng)
        return map(self._posterior.process, draws)
