"""The prior, the surrogate and the threshold together: a belief about the ABC posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, LogDensity
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.process import GaussianProcess
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Evidence
from bayesabc.sampling.nodes import Terrain
from bayesabc.surrogates.failures import SuccessModel, learn_failures
from bayesabc.surrogates.pointwise import Pointwise
from bayesabc.surrogates.protocol import Fitter, Surrogate
from bayesabc.surrogates.threshold import adaptive_threshold

FURTHEST_LEVEL = 1e3  # in sds of the discrepancy; a threshold further off changes nothing more
BACKGROUND_SIZE = 500


@dataclass(frozen=True)
class Belief:
    prior: Prior
    evidence: Evidence
    surrogate: Surrogate
    success: SuccessModel | None
    threshold: float
    level: float
    """The threshold on the GP's scale."""

    @property
    def process(self) -> GaussianProcess:
        return self.surrogate.process

    def pointwise(self, points: Array) -> Pointwise:
        return self.given(*self.process.moments(points))

    def given(self, mean: Array, variance: Array) -> Pointwise:
        """The same as `pointwise`, for GP moments that are already known."""
        return Pointwise(self.level - mean, variance, self.process.noise_variance)

    def log_success(self, points: Array) -> Array:
        return np.zeros(len(points)) if self.success is None else self.success.log_chance(points)

    def log_weight(self, points: Array) -> Array:
        """The known factors of the posterior: the prior, and the chance that a run succeeds."""
        return self.prior.log_density(points) + self.log_success(points)

    def smooth_log_weight(self, points: Array) -> Array:
        """`log_weight` without the constraint, for optimisers."""
        return self.prior.space.point_log_density(points) + self.log_success(points)

    def at_values(self, values: Array) -> tuple[Array, Pointwise]:
        """`log_weight` and `pointwise` for parameters in the user's units."""
        log_weights = self.prior.value_log_density(values)
        live = log_weights > -np.inf
        points = np.zeros_like(values)
        points[live] = self.prior.to_points(values[live])
        return log_weights + self.log_success(points), self.pointwise(points)

    def density(self, log_likelihood: Callable[[Pointwise], Array], power: int = 1) -> LogDensity:
        """The log of weightᵖᵒʷᵉʳ times a pointwise statistic of the likelihood."""

        def log_density(points: Array) -> Array:
            values = power * self.log_weight(points)
            live = values > -np.inf
            values[live] += log_likelihood(self.pointwise(points[live]))
            return values

        return log_density

    def terrain(self, rng: np.random.Generator) -> Terrain:
        background = self.prior.draw(BACKGROUND_SIZE, rng, patience=40 * BACKGROUND_SIZE)
        if len(background) < BACKGROUND_SIZE:
            background = np.vstack([background, self.evidence.points])
        return Terrain(self.prior.box, background, self.evidence.points)


@dataclass(frozen=True)
class Model:
    """The choices that turn evidence into a belief."""

    prior: Prior
    fitter: Fitter
    kernel: Kernel

    def fit(
        self, evidence: Evidence, threshold: float | None, previous: Surrogate | None = None
    ) -> Belief:
        surrogate = self.fitter(evidence.points, evidence.discrepancies, self.kernel, previous)
        if threshold is None:
            threshold = adaptive_threshold(surrogate, evidence.discrepancies)
        with np.errstate(over="ignore"):
            level = np.clip(
                surrogate.to_level(np.array(threshold)), -FURTHEST_LEVEL, FURTHEST_LEVEL
            )
        success = learn_failures(evidence.all_points, ~np.isnan(evidence.all_discrepancies))
        return Belief(self.prior, evidence, surrogate, success, threshold, float(level))
