"""What every benchmark model provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayesabc._arrays import Array, LogDensity, Mask

Params: TypeAlias = dict[str, float]
Simulator: TypeAlias = Callable[[Params, np.random.Generator], Array]


@dataclass(frozen=True)
class Model:
    """An inference problem. Points are arrays (n, p), with columns in the prior's order.

    Only references may use the last three fields: the log likelihood of `observed` where it is
    known, or else the log of an unbiased estimate of that likelihood.
    """

    name: str
    field: str
    prior: dict[str, Any]
    simulate: Simulator
    observed: Array
    constraint: Callable[[Params], bool] | None = None
    log_likelihood: LogDensity | None = None
    estimate_log_likelihood: Callable[[Array, np.random.Generator], Array] | None = None
    is_dear: bool = False
    """Whether `log_likelihood` is too slow for Markov chains."""

    @property
    def budget(self) -> int:
        return 300 if len(self.prior) <= 3 else 500

    def params(self, point: Array) -> Params:
        return dict(zip(self.prior, point.tolist(), strict=True))

    def allows(self, points: Array) -> Mask:
        if self.constraint is None:
            return np.ones(len(points), dtype=bool)
        return np.array([self.constraint(self.params(point)) for point in points], dtype=bool)

    def from_unit(self, levels: Array) -> Array:
        """Prior quantiles. They carry the uniform on the unit cube to the unconstrained prior."""
        columns = [
            spec[0] + (spec[1] - spec[0]) * shares if isinstance(spec, tuple) else spec.ppf(shares)
            for spec, shares in zip(self.prior.values(), levels.T, strict=True)
        ]
        return np.column_stack(columns)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points from the prior that meet the constraint."""
        points = np.empty((0, len(self.prior)))
        while len(points) < count:
            more = self.from_unit(rng.random((count, len(self.prior))))
            points = np.vstack([points, more[self.allows(more)]])
        return points[:count]

    def simulate_each(self, points: Array, rng: np.random.Generator) -> Array:
        return np.array([self.simulate(self.params(point), rng) for point in points])
