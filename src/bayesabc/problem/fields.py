"""An array whose values depend on one another, under a multivariate normal."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import spatial, special

from bayesabc._arrays import Array, Mask
from bayesabc.problem.coordinates import SCORE_SCALE

# Of a component of the correlations. A smooth field's covariance is singular, and has no density.
LEAST_VARIANCE = 1e-8
CORRELATIONS = {
    "exponential": lambda gaps: np.exp(-gaps),
    "matern": lambda gaps: (1 + np.sqrt(3) * gaps) * np.exp(-np.sqrt(3) * gaps),
    "gaussian": lambda gaps: np.exp(-(gaps**2)),
}


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a field's values lie, and how their correlation falls with distance."""

    coordinates: Array
    """(n, axes)."""
    labels: tuple[str, ...]
    lengths: Array
    """One for each axis."""
    form: str

    def correlations(self) -> Array:
        scaled = self.coordinates / self.lengths
        return np.asarray(CORRELATIONS[self.form](spatial.distance.cdist(scaled, scaled)))


@dataclass(frozen=True, eq=False)
class Field:
    """Each value's working coordinate is half its own normal score, so those are correlated too."""

    means: Array
    sds: Array
    dependence: Array | Placement
    """The correlations (n, n), or what gives them."""
    is_log: bool = False
    """Whether all the above are of the values' natural logarithms."""

    @classmethod
    def of(cls, where: str, normal: Any) -> "Field":
        """From SciPy's frozen `multivariate_normal`."""
        covariance = np.asarray(normal.cov, dtype=float)
        sds = np.sqrt(np.diag(covariance))
        if not (sds > 0).all() or not np.isfinite(normal.mean).all():
            raise ValueError(
                f"{where} has a value with no variance, or no finite mean. Leave it out of the "
                "array, and set it in the simulator."
            )
        lower = np.tril(covariance / np.outer(sds, sds), -1)  # SciPy reads only this half
        return cls(np.array(normal.mean, dtype=float), sds, lower + lower.T + np.eye(len(sds)))

    @property
    def shape(self) -> tuple[int]:
        return (len(self.means),)

    @property
    def placement(self) -> Placement | None:
        return self.dependence if isinstance(self.dependence, Placement) else None

    @property
    def correlations(self) -> Array:
        dependence = self.dependence
        return dependence.correlations() if isinstance(dependence, Placement) else dependence

    @property
    def flat(self) -> Mask:
        return np.zeros(len(self.means), dtype=bool)

    @property
    def support(self) -> Array:
        return np.tile([0 if self.is_log else -np.inf, np.inf], (len(self.means), 1))

    @cached_property
    def components(self) -> tuple[Array, Array]:
        """The variances (n,) and columns (n, n) of the correlations' principal components, the
        largest first."""
        variances, axes = np.linalg.eigh(self.correlations)
        axes *= np.sign(np.random.default_rng(0).random(len(axes)) @ axes)
        return variances[::-1].clip(LEAST_VARIANCE), axes[:, ::-1].copy()

    def scores_of(self, working: Array) -> Array:
        """Independent and standard normal under the prior."""
        variances, axes = self.components
        return np.asarray(working @ axes / (SCORE_SCALE * np.sqrt(variances)))

    def working_at(self, scores: Array) -> Array:
        variances, axes = self.components
        return np.asarray((scores * (SCORE_SCALE * np.sqrt(variances))) @ axes.T)

    def to_working(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            normal = np.log(values) if self.is_log else values
        return np.asarray(SCORE_SCALE * (normal - self.means) / self.sds)

    def from_working(self, working: Array) -> Array:
        normal = self.means + self.sds * working / SCORE_SCALE
        return np.asarray(np.exp(normal) if self.is_log else normal)

    def working_log_density(self, working: Array) -> Array:
        log_peak = -np.log(2 * np.pi * SCORE_SCALE**2 * self.components[0]).sum() / 2
        return np.asarray(log_peak - (self.scores_of(working) ** 2).sum(axis=1) / 2)

    def log_density(self, values: Array) -> Array:
        logs = np.full(len(values), -np.inf)
        inside = (values > self.support[:, 0]).all(axis=1)
        logs[inside] = self.working_log_density(self.to_working(values[inside]))
        logs[inside] -= special.xlogy(self.is_log, values[inside]).sum(axis=1)
        return np.asarray(logs + np.log(SCORE_SCALE / self.sds).sum())

    def __str__(self) -> str:
        kind = f"{'log-' * self.is_log}normal field of {len(self.means):,} values"
        if (placement := self.placement) is None:
            return kind
        lengths = " by ".join(f"{length:g}" for length in dict.fromkeys(placement.lengths))
        return f"{kind}, with {placement.form} correlation of length {lengths}"
