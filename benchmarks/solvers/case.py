"""A solver, its data, and their exact likelihood, which owes nothing to `bayesabc.noise`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params


@dataclass(frozen=True)
class Case:
    name: str
    prior: dict[str, Any]
    """The solver's parameters first, then the error scales."""
    solve: Callable[[Array], Array]
    """From rows of the solver's parameters (n, q) to flat outputs (n, d)."""
    observed: Any
    """An array, or a series where the times matter."""
    noise: Any
    log_densities: Callable[[Array, Array], Array]
    """Of each observed value, from the outputs (n, d) and the rows of all parameters (n, p)."""
    budget: int = 150
    has_modes: bool = False
    batch: int = 10
    evaluations: int = 0
    """Of the likelihood, for a reference by `ensemble.py`. With none, plain chains serve."""
    published: Array | None = None
    """A good fit, from which one of the two references starts."""
    run: Callable[[Array, np.random.Generator], Array] | None = None
    """What the methods get in place of `solve`, if that is rougher."""

    def simulate(self, params: Params, rng: np.random.Generator) -> Array:
        row = np.array([[params[name] for name in self.prior if name in params]], dtype=float)
        outputs = self.solve(row) if self.run is None else self.run(row, rng)
        return outputs.reshape(self.observed.shape)

    def log_likelihood(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            logs = self.log_densities(self.solve(points), points).sum(axis=1)
        return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf).clip(-1e12)

    def scores_of(self, point: Array) -> Array:
        """Its normal scores under the prior."""
        laws = [
            stats.uniform(law[0], law[1] - law[0]) if isinstance(law, tuple) else law
            for law in self.prior.values()
        ]
        levels = [law.cdf(value) for law, value in zip(laws, point, strict=True)]
        return special.ndtri(np.clip(levels, 1e-4, 1 - 1e-4))

    @property
    def model(self) -> Model:
        arguments = self.name, "", self.prior, self.simulate, self.observed
        return Model(*arguments, log_likelihood=self.log_likelihood)


def normal_logs(observed: Array, means: Array, sds: Array | float) -> Array:
    return -(((observed - means) / sds) ** 2) / 2 - np.log(sds * np.sqrt(2 * np.pi))
