"""Surrogates that model one increasing function of the discrepancy, called its level."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Mask
from bayesabc.density.variance_function import VarianceFunction
from bayesabc.findings import Finding
from bayesabc.gp.hyperparameters import HyperPosterior
from bayesabc.gp.paths import path_sampler
from bayesabc.gp.process import GaussianProcess
from bayesabc.problem.record import RunTable
from bayesabc.sampling.mixture import GaussianMixture
from bayesabc.sampling.slice import slice_chain
from bayesabc.surrogates.aim import lowest_aim
from bayesabc.surrogates.pointwise import Pointwise, quick_log_ndtr
from bayesabc.surrogates.protocol import REQUESTED, LeftOut, Memory, Residuals, Surrogate
from bayesabc.surrogates.residual_checks import (
    FEWEST_RESIDUALS,
    check_discrepancy_suffices,
    check_residuals,
)

if TYPE_CHECKING:
    from bayesabc.surrogates.review import Review

FURTHEST_LEVEL = 1e3  # a threshold further off changes nothing more
# A chosen threshold accepts this share of runs at the best parameters. Less would come nearer to
# the true posterior, and lean harder on the tail of the noise.
BEST_ACCEPTANCE = 0.05
REACHED_SHARE = 0.02  # of the runs, that a chosen threshold must accept
# Residuals are checked this many noise sds above the threshold or the best prediction, or further
# if there would be too few to show anything.
NEAR = 3.0
BURN_IN, THINNING = 10, 3  # of the hyperparameters' chain; each step factorises a few matrices
MANY_RUNS = 150  # from which the posterior around a lone mode is nearly Gaussian


class LevelScale(Protocol):
    def to_level(self, discrepancy: Array) -> Array: ...

    def to_discrepancy(self, level: Array) -> Array: ...


def level_of(scale: LevelScale, threshold: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.clip(scale.to_level(np.array(threshold)), -FURTHEST_LEVEL, FURTHEST_LEVEL))


def adaptive_threshold(scale: LevelScale, rare_level: float, discrepancies: Array) -> float:
    """`rare_level` is what one run in twenty would reach at the best parameters simulated.

    That is an extrapolation, which can fall below anything the simulator produces. So it is raised,
    if need be, until 2% of the runs, and at least two, have reached it.
    """
    reached = max(2, math.ceil(REACHED_SHARE * len(discrepancies)))
    return float(
        max(scale.to_discrepancy(np.array(rare_level)), np.sort(discrepancies)[reached - 1])
    )


@dataclass(frozen=True, kw_only=True)
class LevelSurrogate(Surrogate):
    """A GP f for the level, and the ABC likelihood Φ((`level` − f) / √`noise`)."""

    name: str
    scale: LevelScale
    process: GaussianProcess
    posterior: HyperPosterior
    modes: list[Array]
    """Of the hyperparameters' `posterior`. `process` has the first."""
    threshold: float
    level: float
    """The threshold, on the GP's scale."""
    noise: float
    variance_function: VarianceFunction | None = None
    """The factor by which `noise` changes from point to point."""
    outliers: Mask
    landmarks: Array
    memory: Memory
    reason: str = REQUESTED
    link_residuals: Residuals | None = None
    """The residuals under a model of the noise that is not the GP's own."""
    misfit: float = 0.0
    """How far the flanks stray from a fitted shape, in noise sds."""
    hidden_bias: float = 0.0
    has_gradients: bool = False

    models_discrepancy = True

    @property
    def with_gradients(self) -> "LevelSurrogate | None":
        return self if self.has_gradients else None

    def aimed(self, soft: bool) -> "LevelSurrogate":
        aim = lowest_aim(self.process, self.noise, self.misfit, soft)
        return replace(self, level=max(self.level, aim))

    def findings(self, review: "Review") -> Iterator[Finding]:
        yield from check_residuals(self.residuals(), review.prior)
        yield from check_discrepancy_suffices(review)
        yield from review.unreproduced()

    def left_out_misfits(self, run_table: RunTable) -> LeftOut:
        levels = self.process.values - self.process.leave_one_out().errors
        actual = run_table.discrepancies[~self.outliers]
        return LeftOut("discrepancy", self.scale.to_discrepancy(levels), actual)

    def pointwise(self, points: Array) -> Pointwise:
        mean, variance = self.process.moments(points)
        return Pointwise(self.level - mean, variance, self.noise * self._noise_factors(points))

    def given(self, mean: Array, variance: Array) -> Pointwise:
        """The same as `pointwise`, for GP moments that are already known and constant noise."""
        return Pointwise(self.level - mean, variance, self.noise)

    def left_out(self) -> tuple[Array, Array]:
        """The mean and variance of each run's level, as the other runs have it."""
        errors, variances = self.process.leave_one_out()
        variances = variances * self._noise_factors(self.process.points)
        return self.process.values - errors, variances

    def left_out_chances(self) -> Array:
        """The log chance of acceptance at each run, as the others have it. Outliers get zero."""
        means, variances = self.left_out()
        chances = np.zeros(len(self.outliers))
        chances[~self.outliers] = special.log_ndtr((self.level - means) / np.sqrt(variances))
        return chances

    def residuals(self) -> Residuals:
        if self.link_residuals is not None:
            return self.link_residuals
        errors, variances = self.process.leave_one_out()
        # Selection uses predictions that never saw the value they predict, so it biases nothing.
        predicted = self.process.values - errors
        cut = max(predicted.min(), self.level) + NEAR * np.sqrt(self.noise)
        near = predicted <= max(cut, np.sort(predicted)[:FEWEST_RESIDUALS][-1])
        scores = errors / np.sqrt(variances)
        return Residuals(self.process.points[near], predicted[near], scores[near, None])

    def joint(self, points: Array) -> tuple[Array, Array]:
        at = self.process.predict(points)
        return self.process.between(at, at), at.sites.noise

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        best = int(np.argmin(self.process.fitted[0]))
        if sampled:
            processes = self.alternatives(len(counts), rng)
            sources = ((process, path_sampler(process, points, rng)) for process in processes)
        else:
            draw = path_sampler(self.process, points, rng)
            sources = ((self.process, draw) for _ in counts)
        for count, (process, draw) in zip(counts, sources, strict=True):
            noise = self.noise * process.runs.noise[best] / self.process.runs.noise[best]
            noise = noise * self._noise_factors(points, rng if sampled else None)
            yield quick_log_ndtr((self.level - draw(count)) / np.sqrt(noise))

    def alternatives(self, count: int, rng: np.random.Generator) -> Iterator[GaussianProcess]:
        """GPs whose hyperparameters are drawn from their posterior."""
        posterior = self.posterior
        factors = [posterior.laplace_factor(mode) for mode in self.modes]
        # Few runs can be read as signal or as noise, and the chain must visit both readings.
        covariances = [factor @ factor.T for factor in factors] + [np.diag(posterior.prior_sds**2)]
        centres = [*self.modes, posterior.prior_means]
        jumps = GaussianMixture(np.ones(len(centres)), np.array(centres), np.array(covariances))
        # In a nearly Gaussian posterior every step is a fresh draw.
        simple = len(self.process.points) >= MANY_RUNS and len(self.modes) == 1
        burn_in, thinning = (2, 1) if simple else (BURN_IN, THINNING)
        chain = slice_chain(
            posterior.log_density, self.modes[0], factors[0], None if simple else jumps, rng
        )
        return map(posterior.process, islice(chain, burn_in, burn_in + count * thinning, thinning))

    def _noise_factors(
        self, points: Array, rng: np.random.Generator | None = None
    ) -> Array | float:
        if self.variance_function is None:
            return 1.0
        return self.variance_function.factors(points, rng)[:, 0]
