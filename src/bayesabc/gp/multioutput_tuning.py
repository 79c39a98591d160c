"""The posterior mode of the hyperparameters of `gp/multioutput.py`, whose symbols these are."""

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.multioutput import JITTER, SCALARS, EmulatedRuns, Hyperparameters
from bayesabc.gp.tuning import Optimum, climb

# Normal priors of the logs, as (mean, sd, lowest, highest).
LENGTH_PRIOR = (0.0, 1.5, -6.0, 6.0)
AMPLITUDE_PRIOR = (0.0, 4.0, -25.0, 25.0)  # of a and b, over the values' typical square
NOISE_PRIOR = (-6.0, 4.0, -9.0, 15.0)
ROUGHNESS_PRIOR = (-3.0, 2.0, -12.0, -0.7)
ONSET_PRIOR = (0.0, 3.0, -8.0, 12.0)  # over the values' typical square
WARP_PRIOR = (-1.0, 2.5, -6.0, 9.0)
SHEAR_PRIOR = (0.0, 0.6, -10.0, 10.0)  # of B itself; wider finds a direction sooner, or a false one
# The optimiser's units for the scalars, l, k and B. The evidence is most sensitive to the metric.
STEP_UNITS = (0.5, 0.1, 0.4, 0.1)
# Far from the mode the evidence falls exponentially, which would defeat a line search. So a log
# density beyond this size counts logarithmically.
LINEAR_UP_TO = 1e4


def hyperpriors(runs: EmulatedRuns) -> Array:
    """A row (mean, sd, lowest, highest) for each hyperparameter."""
    dimension = runs.points.shape[1]
    to_values = np.log(runs.typical_square) * np.array([1, 0, 1, 1])
    amplitude, onset = AMPLITUDE_PRIOR + to_values, ONSET_PRIOR + to_values
    lengths = np.tile(LENGTH_PRIOR, (dimension, 1))
    lengths[:, 0] += np.log(dimension) / 2  # distances between points grow as √p
    warps = np.tile(WARP_PRIOR, (dimension, 1))
    shears = np.tile(SHEAR_PRIOR, (dimension**2, 1))
    shears[:: dimension + 1, 2:] = 0  # B's diagonal would only repeat the lengths
    scalars = [amplitude, amplitude, NOISE_PRIOR, ROUGHNESS_PRIOR, onset]
    return np.vstack([*scalars, lengths, warps, shears])


def evidence_of_gram(gram: Array, values: Array) -> tuple[float, Array] | None:
    """−(log|K| + tr K⁻¹YYᵀ)/2 and its derivative in K, which it overwrites. None if singular."""
    factor, failure = linalg.lapack.dpotrf(gram.T, lower=1, overwrite_a=1)
    if failure:
        return None
    solved = linalg.lapack.dpotrs(factor, values, lower=1)[0]
    value = -np.vdot(values, solved) / 2 - np.log(np.diag(factor)).sum()
    # (K⁻¹YYᵀK⁻¹ − K⁻¹)/2, from the lower triangle of K⁻¹.
    lower = linalg.lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
    by_gram = solved @ solved.T - lower - lower.T
    by_gram.flat[:: len(gram) + 1] += np.diag(lower)
    return float(value), by_gram / 2


def log_evidence(vector: Array, kernel: Kernel, runs: EmulatedRuns) -> tuple[float, Array]:
    """The log evidence and its gradient. Each `by_x` is the derivative in x."""
    given = Hyperparameters(vector, runs)
    inputs = given.warped(runs.points)
    smooth, trend = given.smooth(kernel, inputs, inputs), given.trend(inputs, inputs)
    gram = smooth + trend
    gram.flat[:: len(gram) + 1] += given.nugget(inputs)
    if (found := evidence_of_gram(gram, runs.values)) is None:
        return -np.inf, np.zeros_like(vector)
    value, by_gram = found
    by_nugget, far_run_noise = np.diag(by_gram), given.far_run_noise()
    by_scalars = [
        np.vdot(by_gram, smooth) + JITTER * given.amplitude * by_nugget.sum(),
        np.vdot(by_gram, trend) + JITTER * by_nugget @ np.diag(trend),
        given.noise * by_nugget.sum(),
        by_nugget @ far_run_noise,
        -by_nugget @ (far_run_noise * given.onset / (runs.excess + given.onset)),
    ]
    scaled = inputs @ given.metric.T
    by_distance = by_gram * kernel.slope(scaled, scaled, smooth)
    by_scaled = 4 * (by_distance.sum(axis=1)[:, None] * scaled - by_distance @ scaled)
    by_metric = by_scaled.T @ inputs
    by_lengths = -(by_metric * given.metric).sum(axis=0)
    by_inputs = by_scaled @ given.metric + 2 * given.trend_variance * by_gram @ inputs
    by_warps = (by_inputs * given.warp_slopes(runs.points)).sum(axis=0)
    by_shears = (by_metric / given.lengths).ravel()
    return float(value), np.concatenate([by_scalars, by_lengths, by_warps, by_shears])


def optimise(
    start: Array, kernel: Kernel, runs: EmulatedRuns, steps: int, shear: bool = True
) -> Optimum:
    """Some steps of L-BFGS-B towards the posterior mode. Without `shear`, B stays as it is."""
    prior_means, prior_sds, lowest, highest = hyperpriors(runs).T
    dimension = runs.points.shape[1]
    free = len(start) if shear else SCALARS + 2 * dimension
    start = np.clip(start, lowest, highest)
    units = np.repeat(STEP_UNITS, [SCALARS, dimension, dimension, dimension**2])[:free]

    def objective(moving: Array) -> tuple[float, Array]:
        vector = np.concatenate([moving, start[free:]])
        value, gradient = log_evidence(vector, kernel, runs)
        scores = (vector - prior_means) / prior_sds
        value = runs.effective_outputs * value - scores @ scores / 2
        gradient = runs.effective_outputs * gradient - scores / prior_sds
        softened = LINEAR_UP_TO * np.arcsinh(value / LINEAR_UP_TO)
        return float(softened), gradient[:free] / np.hypot(1, value / LINEAR_UP_TO)

    limits = np.column_stack([lowest, highest])[:free]
    stopping = {"maxiter": steps, "maxfun": steps + steps // 4, "ftol": 1e-6, "gtol": 0.02}
    [(moved, score)] = climb(objective, [start[:free]], limits, 1 / units, stopping)
    return Optimum(np.concatenate([moved, start[free:]]), score)


def best_of(optima: list[Optimum]) -> Array:
    return max(optima, key=lambda optimum: optimum.score).vector


def cold_start(kernel: Kernel, runs: EmulatedRuns, steps: int) -> Array:
    """The lengths first, from a smooth and from a rough guess, since B alone could mimic them."""
    smooth = _guess(runs, log_noise_share=-8, log_roughness=-3, log_shortening=0)
    rough = _guess(runs, log_noise_share=-4, log_roughness=-1, log_shortening=1.2)
    optima = [optimise(guess, kernel, runs, steps // 3, shear=False) for guess in (smooth, rough)]
    return optimise(best_of(optima), kernel, runs, steps).vector


def _guess(
    runs: EmulatedRuns, log_noise_share: float, log_roughness: float, log_shortening: float
) -> Array:
    """The prior's centre, but for τ², c and l."""
    vector = hyperpriors(runs)[:, 0]
    vector[2:4] = np.log(runs.typical_square) + log_noise_share, log_roughness
    vector[SCALARS : SCALARS + runs.points.shape[1]] -= log_shortening
    return vector
