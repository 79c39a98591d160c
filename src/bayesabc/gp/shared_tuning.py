"""The most probable hyperparameters of the GPs in `gp/shared.py`."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.features import correlation
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.shared import SharedBasis, SharedProcess
from bayesabc.gp.tuning import climb

# Normal priors of the logs, as (mean, sd, lowest, highest), for inputs that span about [−1, 1].
LENGTH_PRIOR = (0.0, 1.2, -5.0, 4.0)
LINEAR_PRIOR = (0.0, 2.5, -6.0, 10.0)
ROUGHNESS_PRIOR = (-3.0, 1.5, -7.0, 0.0)
STRETCH = 4.0  # of the optimiser's variables, which keeps its first step short


def hyperpriors(dimension: int) -> Array:
    """A row for each hyperparameter. Distances grow as √p, and so do the length scales."""
    priors = np.array([*[LENGTH_PRIOR] * dimension, LINEAR_PRIOR, ROUGHNESS_PRIOR])
    priors[:dimension, 0] += np.log(dimension) / 2
    return priors


def log_density_and_gradient(
    hyperparameters: Array, kernel: Kernel, points: Array, excess: Array, values: Array
) -> tuple[float, Array]:
    """Of the hyperparameters' posterior, with each output's amplitude and noise at their best."""
    process = SharedBasis(kernel, hyperparameters, points, excess).condition(values)
    by_gram = _slope_in_gram(process)
    by_linear = np.exp(hyperparameters[-2]) * np.vdot(points, by_gram @ points) / 2
    lengths = process.basis.features.lengths
    scaled = points / lengths
    by_squares = by_gram * kernel.slope(
        scaled, scaled, correlation(kernel, lengths, points, points)
    )
    by_lengths = 2 * ((scaled * (by_squares @ scaled)).sum(0) - by_squares.sum(0) @ scaled**2)
    gradient = np.append(by_lengths, [by_linear, _slope_in_roughness(process)])
    prior_means, prior_sds = hyperpriors(points.shape[1])[:, :2].T
    scores = (hyperparameters - prior_means) / prior_sds
    return float(process.log_evidence.sum() - scores @ scores / 2), gradient - scores / prior_sds


def _slope_in_gram(process: SharedProcess) -> Array:
    """Σⱼ aⱼ (αⱼαⱼᵀ − Kⱼ⁻¹), with α = K⁻¹y: twice the evidence's slope in the kernel matrix."""
    basis, total = process.basis, process.amplitudes.sum()
    roots = np.sqrt(basis.weights)
    scores, constant = process.residuals / np.sqrt(process.noises), roots / np.linalg.norm(roots)
    columns = np.column_stack([scores, basis.at_runs, constant]) * roots[:, None]
    scales = np.concatenate([process.amplitudes, process.variances @ process.amplitudes, [total]])
    slope = (columns * scales) @ columns.T
    slope.flat[:: len(slope) + 1] -= total * basis.weights
    return np.asarray(slope)


def _slope_in_roughness(process: SharedProcess) -> float:
    """Of the evidence in log ρ, through each run's noise variance."""
    basis, weights = process.basis, process.basis.weights
    leverages = basis.at_runs**2 @ process.variances + (weights / weights.sum())[:, None]
    by_noise = process.residuals**2 / process.noises - 1 + leverages
    return float(by_noise.sum(axis=1) @ (1 - weights))


def best_hyperparameters(
    starts: list[Array], steps: int, kernel: Kernel, points: Array, excess: Array, values: Array
) -> Array:
    def objective(hyperparameters: Array) -> tuple[float, Array]:
        return log_density_and_gradient(hyperparameters, kernel, points, excess, values)

    stopping = {"gtol": 0.05, "ftol": 1e-5, "maxiter": steps, "maxfun": steps + 2, "maxls": 4}
    return climb(objective, starts, hyperpriors(points.shape[1])[:, 2:], STRETCH, stopping)[
        0
    ].vector
