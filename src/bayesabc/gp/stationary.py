"""The paper's GP, with a quadratic trend and constant noise, and its gradients in the inputs."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.prior import PriorFamily, Sites, Terms
from bayesabc.gp.process import GaussianProcess, Moments

COEFFICIENT_SD = 10.0  # the paper's prior for the trend, which is vague for values of order one

# Log-normal priors for inputs that span about [−1, 1] and outputs of unit variance, as
# (median, sd of the logarithm, lowest, highest). The limits keep the factorisation stable.
LENGTH_PRIOR = (0.7, 1.2, 1e-3, 1e2)
SIGNAL_PRIOR = (0.5, 2.0, 1e-4, 1e2)
NOISE_PRIOR = (0.1, 2.0, 1e-4, 1e1)


def stationary_family(kernel: Kernel, dimension: int) -> PriorFamily:
    """ψ = log(l₁, …, l_p, σ_f, σ_n), with the basis h(x) = (1, x, x²)."""
    priors = np.array([*[LENGTH_PRIOR] * dimension, SIGNAL_PRIOR, NOISE_PRIOR])
    priors[:, [0, 2, 3]] = np.log(priors[:, [0, 2, 3]])
    # Distances between points grow as √p, and the length scales keep pace.
    priors[:dimension, 0] += np.log(dimension) / 2
    return PriorFamily(kernel, _terms, np.arange(dimension), 1, priors)


def cold_starts(family: PriorFamily) -> list[Array]:
    """The prior's centre, a rough and nearly noiseless fit, and a smooth and strong one."""
    # In the logs of the lengths, the signal's sd and the noise's.
    shifts = [(0.0, 0.0, 0.0), (-1.5, -0.5, -1.5), (0.5, 2.0, -1.0)]
    sizes = [len(family.length_of), 1, 1]
    return [family.priors[:, 0] + np.repeat(shift, sizes) for shift in shifts]


def _terms(points: Array) -> Terms:
    ones = np.ones((len(points), 1))
    basis = COEFFICIENT_SD * np.concatenate([ones, points, points**2], axis=1)
    return Terms(np.zeros(len(points)), points, basis, ones, ones)


def gradient(
    process: GaussianProcess,
    at: Moments,
    by_mean: Array,
    by_variance: Array,
    others: Moments | None = None,
    by_covariance: Array | None = None,
) -> Array:
    """The gradient (n, p) of a function of m(x), s²(x) and the covariances of x with `others`,
    given its partial derivatives (n,), (n,) and (n, m) in those."""
    by_whitened = np.outer(by_mean, process.whitened_values)
    by_whitened -= 2 * by_variance[:, None] * at.whitened
    total = by_variance[:, None] * COEFFICIENT_SD**2 * (2 * at.points + 4 * at.points**3)
    if others is not None and by_covariance is not None:
        by_whitened -= by_covariance @ others.whitened
        total += _weighted_gradient(process, at.sites, others.sites, by_covariance)
    weights = by_whitened @ process.whitening
    return np.asarray(total + _weighted_gradient(process, at.sites, process.pivots, weights))


def _weighted_gradient(process: GaussianProcess, at: Sites, others: Sites, weights: Array) -> Array:
    """Σⱼ weights[i, j] ∂k(xᵢ, yⱼ)/∂xᵢ under the prior, of shape (n, p)."""
    slopes = weights * process.prior.slopes(at, others)
    pull = slopes.sum(axis=1, keepdims=True) * at.points - slopes @ others.points
    trend = weights @ others.points + 2 * at.points * (weights @ others.points**2)
    return np.asarray(2 * pull / process.prior.lengths**2 + COEFFICIENT_SD**2 * trend)
