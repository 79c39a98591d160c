"""The paper's surrogate, guarded against discrepancies that explode.

One diverging run or one penalty of 10⁹ would set the GP's scale and flatten all that matters.
Any increasing transformation leaves the ABC posterior as it is, so values far above those typical
of the prior are bent towards a ceiling. Without such values this is exactly `GlobalGP`.
"""

from collections.abc import Iterator

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.process import GaussianProcess
from bayesabc.surrogates.global_gp import GlobalGP
from bayesabc.surrogates.protocol import Surrogate

FENCE = 15.0  # in rises from the best discrepancy to the prior's median one


class CappedGP:
    def __init__(
        self, points: Array, discrepancies: Array, kernel: Kernel, previous: Surrogate | None = None
    ) -> None:
        # The first runs sample the prior; later ones gather at the mode.
        typical = np.median(discrepancies[: max(10, 5 * points.shape[1])])
        self._room = FENCE * float(typical - discrepancies.min()) or np.inf
        self._fence = float(discrepancies.min()) + self._room
        earlier = previous._inner if isinstance(previous, CappedGP) else None
        self._inner: GlobalGP = GlobalGP(points, self._bend(discrepancies), kernel, earlier)
        self.process = self._inner.process

    def to_level(self, discrepancy: Array) -> Array:
        return self._inner.to_level(self._bend(discrepancy))

    def to_discrepancy(self, level: Array) -> Array:
        bent = self._inner.to_discrepancy(level)
        excess = np.maximum(bent - self._fence, 0)
        return np.asarray(
            np.minimum(bent, self._fence) + excess / np.maximum(1 - excess / self._room, 1e-12)
        )

    def alternatives(self, count: int, rng: np.random.Generator) -> Iterator[GaussianProcess]:
        return self._inner.alternatives(count, rng)

    def _bend(self, discrepancy: Array) -> Array:
        """The identity up to the fence, then smoothly on to a ceiling one `_room` higher."""
        excess = np.maximum(discrepancy - self._fence, 0)
        return np.asarray(np.minimum(discrepancy, self._fence) + excess / (1 + excess / self._room))
