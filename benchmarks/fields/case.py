"""A solver with many parameters. It is written for any array library `xp`, so that the reference
can have its gradient from JAX."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import spatial, special, stats

from bayesabc import noise
from bayesabc._arrays import Array


@dataclass(frozen=True)
class Field:
    """Normal, with an exponential correlation between `places` (n, dimensions)."""

    places: Array
    mean: float
    sd: float
    length: float

    @property
    def size(self) -> int:
        return len(self.places)

    @cached_property
    def covariance(self) -> Array:
        gaps = spatial.distance_matrix(self.places, self.places)
        return self.sd**2 * np.exp(-gaps / self.length)

    @cached_property
    def root(self) -> Array:
        return np.linalg.cholesky(self.covariance)

    @property
    def spec(self) -> Any:
        return stats.multivariate_normal(np.full(self.size, self.mean), self.covariance)

    def values(self, scores: Array, xp: Any) -> Array:
        return self.mean + scores @ self.root.T


@dataclass(frozen=True)
class Between:
    """Independent values, uniform or log-uniform. A size of None is a plain number."""

    low: float
    high: float
    count: int | None = None
    in_logs: bool = False

    @property
    def size(self) -> int:
        return self.count or 1

    @property
    def spec(self) -> Any:
        low = self.low if self.count is None else np.full(self.count, self.low)
        return (
            stats.loguniform(low, self.high)
            if self.in_logs
            else stats.uniform(low, self.high - self.low)
        )

    def values(self, scores: Array, xp: Any) -> Array:
        if xp is np:
            shares = special.ndtr(scores)
        else:
            from jax.scipy.special import ndtr

            shares = ndtr(scores)
        if self.in_logs:
            return self.low * (self.high / self.low) ** shares
        return self.low + (self.high - self.low) * shares


@dataclass(frozen=True)
class Case:
    name: str
    entries: Mapping[str, Field | Between]
    model: Callable[[Mapping[str, Array], Any], Array]
    sd: float | str
    """Of the error, or the name of the entry that is."""
    budget: int
    in_logs: bool = False
    """Whether the error is log-normal."""
    seed: int = 0
    """Of the true parameters, which are a draw from the prior, and of the data's errors."""

    @property
    def prior(self) -> dict[str, Any]:
        return {name: entry.spec for name, entry in self.entries.items()}

    @property
    def noise(self) -> Any:
        return (noise.LogNormal if self.in_logs else noise.Normal)(self.sd)

    @property
    def dimension(self) -> int:
        return sum(entry.size for entry in self.entries.values())

    def params(self, scores: Array, xp: Any = np) -> dict[str, Array]:
        """From independent standard normal scores (..., p)."""
        ends = np.cumsum([entry.size for entry in self.entries.values()])
        return {
            name: entry.values(scores[..., end - entry.size : end], xp)
            for (name, entry), end in zip(self.entries.items(), ends, strict=True)
        }

    def values(self, scores: Array) -> Array:
        return np.concatenate(list(self.params(scores).values()), axis=-1)

    def simulate(self, params: Mapping[str, Any], rng: Any = None) -> Array:
        return self.model({name: np.atleast_1d(value) for name, value in params.items()}, np)

    @cached_property
    def truth(self) -> Array:
        return np.random.default_rng(self.seed).standard_normal(self.dimension)

    @cached_property
    def observed(self) -> Array:
        params = self.params(self.truth)
        exact = self.model(params, np)
        errors = self.sd_at(params) * np.random.default_rng([self.seed, 1]).normal(size=len(exact))
        return exact * np.exp(errors) if self.in_logs else exact + errors

    def sd_at(self, params: Mapping[str, Array]) -> Any:
        return params[self.sd][0] if isinstance(self.sd, str) else self.sd

    def gaps(self, scores: Array, xp: Any = np) -> Array:
        """To the data, on the scale where the error is normal."""
        outputs = self.model(self.params(scores, xp), xp)
        return xp.log(outputs / self.observed) if self.in_logs else outputs - self.observed

    def log_posterior(self, scores: Array, xp: Any) -> Array:
        sd, gaps = self.sd_at(self.params(scores, xp)), self.gaps(scores, xp)
        return -(gaps @ gaps / sd**2 + scores @ scores) / 2 - len(gaps) * xp.log(sd)
