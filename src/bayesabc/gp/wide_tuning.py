"""The posterior mode of the hyperparameters of `gp/wide.py`, whose symbols these are."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.multioutput import JITTER, EmulatedRuns
from bayesabc.gp.multioutput_tuning import (
    LINEAR_UP_TO,
    NOISE_PRIOR,
    ONSET_PRIOR,
    ROUGHNESS_PRIOR,
    evidence_of_gram,
)
from bayesabc.gp.tuning import climb
from bayesabc.gp.wide import SCALARS, WideKernel

# Normal priors of the logs, as (mean, sd, lowest, highest).
SMOOTH_PRIOR = (0.0, 3.0, -25.0, 8.0)  # these three over the values' typical square
LINEAR_PRIOR = (0.0, 3.0, -25.0, 10.0)
BENT_PRIOR = (-5.0, 3.0, -25.0, 8.0)
METRIC_PRIOR = (-2.0, 2.0, -12.0, 4.0)
LARGEST_LOG_RELEVANCE = 8.0  # beyond it, distances would be lost to rounding
TREND_PRIOR = (0.0, 2.0, -15.0, 15.0)
OWN_LIMIT = 12.0  # of each log w, about its trend
STEP_UNITS = (0.15, 0.1, 0.4)  # the optimiser's, for the scalars, the trends and each log w


@dataclass(frozen=True)
class Relevance:
    """What is expected of log w: `base` + `trends`·θ. The tuning finds θ, and each input's rest."""

    base: Array
    trends: Array
    """(p, g)."""
    spread: float = 1.0
    """The sd of each rest."""

    def vector_of(self, free: Array) -> Array:
        scalars, trend, own = np.split(free, [SCALARS, SCALARS + self.trends.shape[1]])
        logs = np.minimum(self.base + self.trends @ trend + own, LARGEST_LOG_RELEVANCE)
        return np.concatenate([scalars, logs])

    def by_free(self, gradient: Array) -> Array:
        scalars, by_log = np.split(gradient, [SCALARS])
        return np.concatenate([scalars, by_log @ self.trends, by_log])


def hyperpriors(relevance: Relevance, runs: EmulatedRuns) -> Array:
    """A row (mean, sd, lowest, highest) for each free hyperparameter."""
    to_values = np.log(runs.typical_square) * np.array([1, 0, 1, 1])
    amplitudes = np.array([SMOOTH_PRIOR, LINEAR_PRIOR, BENT_PRIOR]) + to_values
    noises = [NOISE_PRIOR, ROUGHNESS_PRIOR, ONSET_PRIOR + to_values]
    count, trends = relevance.trends.shape
    rows = [*amplitudes, *noises, METRIC_PRIOR, *[TREND_PRIOR] * trends]
    return np.vstack([*rows, np.tile((0, relevance.spread, -OWN_LIMIT, OWN_LIMIT), (count, 1))])


def first_guess(
    relevance: Relevance, runs: EmulatedRuns, is_rough: bool = False, is_noisy: bool = False
) -> Array:
    """Over a whole prior, a smooth guess would put every wave of the outputs down to noise.
    And a quiet guess would take a random simulator's noise for waves."""
    free = hyperpriors(relevance, runs)[:, 0]
    free[3] = np.log(runs.typical_square) - (2 if is_noisy else 6)
    free[SCALARS - 1] += 2.5 * is_rough
    return free


def log_evidence(prior: WideKernel, runs: EmulatedRuns) -> tuple[float, Array]:
    """The log evidence and its gradient. Each `by_x` is the derivative in x, or in its log."""
    sites = prior.sites(runs.points - runs.centre)
    scaled, rooted = sites.scaled, sites.features * np.sqrt(prior.weights)
    smooth = prior.smooth(sites, sites)
    gram = smooth + rooted @ rooted.T
    gram.flat[:: len(gram) + 1] += prior.nugget(runs.excess, np.diag(gram))
    if (found := evidence_of_gram(gram, runs.values)) is None:
        return -np.inf, np.zeros_like(prior.vector)
    value, by_gram = found
    by_nugget, (noise, roughness, onset) = np.diag(by_gram).copy(), prior.scalars[3:6]
    by_gram.flat[:: len(gram) + 1] *= 1 + JITTER
    far_run_noise = roughness * runs.excess**2 / (runs.excess + onset)
    by_weights = np.einsum("ij,ij->j", by_gram @ rooted, rooted)
    by_linear, by_bent = prior.parts(by_weights)
    by_amplitude = np.vdot(by_gram, smooth)
    by_distance = by_gram * prior.kernel.slope(scaled, scaled, smooth)
    by_scaled = by_distance.sum(axis=1)[:, None] * scaled - by_distance @ scaled
    by_stretches = 2 * np.einsum("ij,ij->j", by_scaled, scaled)
    by_scalars = [
        by_amplitude,
        by_weights[0] + by_linear.sum(),
        by_bent.sum(),
        noise * by_nugget.sum(),
        by_nugget @ far_run_noise,
        -by_nugget @ (far_run_noise * onset / (runs.excess + onset)),
        by_stretches.sum(),
    ]
    by_linear[prior.curved] += by_bent + by_stretches
    return value, np.concatenate([by_scalars, by_linear])


def optimise(
    start: Array, kernel: Kernel, relevance: Relevance, runs: EmulatedRuns, steps: int
) -> Array:
    """Some steps of L-BFGS-B in the free hyperparameters."""
    means, sds, lowest, highest = hyperpriors(relevance, runs).T
    units = np.repeat(STEP_UNITS, [SCALARS, *relevance.trends.shape[::-1]])
    curved = WideKernel.of(kernel, relevance.vector_of(start)).curved

    def objective(free: Array) -> tuple[float, Array]:
        value, gradient = log_evidence(WideKernel(kernel, relevance.vector_of(free), curved), runs)
        scores = (free - means) / sds
        value = runs.effective_outputs * value - scores @ scores / 2
        gradient = runs.effective_outputs * relevance.by_free(gradient) - scores / sds
        softened = LINEAR_UP_TO * np.arcsinh(value / LINEAR_UP_TO)
        return float(softened), gradient / np.hypot(1, value / LINEAR_UP_TO)

    stopping = {"maxiter": steps, "maxfun": steps + steps // 4, "ftol": 1e-5, "gtol": 0.02}
    limits = np.column_stack([lowest, highest])
    return climb(objective, [start.clip(lowest, highest)], limits, 1 / units, stopping)[0].vector
