"""Heteroscedastic noise: how its variance changes with the parameters."""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.fisher import scoring_step

SLOPE_SDS = np.array([0.0, 0.1, 0.3, 1.0])  # of the normals from which a slope may come
PRIOR_COUNTS = np.array([1.0, 1.0, 1.5, 0.3])  # how many slopes each is credited with beforehand
EDGE = 2.5  # in sds of the runs; beyond it the noise is taken to stay as it is there
LARGEST_LOG_FACTOR = 9  # which bounds what a sum of steep slopes can do
SCORING_STEPS, EM_STEPS = 8, 15
# A step of Fisher scoring is damped and bounded, or one huge residual would make it overshoot.
DAMPING, LARGEST_STEP = 0.8, 0.4


@dataclass(frozen=True)
class VarianceFunction:
    """Each component's log noise variance, as a polynomial in whitened parameters.

    Coefficients that the residuals do not support are shrunk away, so constant noise stays so.
    """

    degree: int
    centre: Array
    whitening: Array
    term_means: Array
    term_whitening: Array
    typical: Array
    """The variances (k,) at which the polynomial is zero."""
    slopes: Array
    slope_sds: Array

    @classmethod
    def fit(cls, points: Array, residuals: Array, degree: int) -> "VarianceFunction":
        centre, whitening = _standardising(points)
        raw = _raw_terms(_within_edge(points, centre, whitening), degree)
        term_means, term_whitening = _standardising(raw)
        terms = (raw - term_means) @ term_whitening
        squares = residuals**2 + 1e-12
        estimates, standard_error = _gamma_regression(terms, squares)
        slopes, sds = _pooled(estimates, standard_error, degree)
        typical = (squares * np.exp(-terms @ slopes)).mean(axis=0)
        return cls(degree, centre, whitening, term_means, term_whitening, typical, slopes, sds)

    def variances(self, points: Array, rng: np.random.Generator | None = None) -> Array:
        """(n, k); with `rng`, for a posterior draw of the slopes."""
        return self.typical * self.factors(points, rng)

    def factors(self, points: Array, rng: np.random.Generator | None = None) -> Array:
        """`variances` over `typical`."""
        slopes = self.slopes if rng is None else rng.normal(self.slopes, self.slope_sds)
        raw = _raw_terms(self.standardised(points), self.degree)
        logs = (raw - self.term_means) @ (self.term_whitening @ slopes)
        return np.asarray(np.exp(np.clip(logs, -LARGEST_LOG_FACTOR, LARGEST_LOG_FACTOR)))

    def raised_to(self, power: float) -> "VarianceFunction":
        """With `factors` to this power."""
        return replace(self, slopes=power * self.slopes, slope_sds=power * self.slope_sds)

    def standardised(self, points: Array) -> Array:
        """In sds of the runs that were fitted, up to the edge."""
        return _within_edge(points, self.centre, self.whitening)


def _within_edge(points: Array, centre: Array, whitening: Array) -> Array:
    return np.asarray(np.clip((points - centre) @ whitening, -EDGE, EDGE))


def _raw_terms(standardised: Array, degree: int) -> Array:
    return np.hstack([standardised ** (order + 1) for order in range(degree)])


def _standardising(rows: Array) -> tuple[Array, Array]:
    """The mean, and the whitening that moves the columns least."""
    centre, sds = rows.mean(axis=0), rows.std(axis=0) + 1e-12
    scaled = (rows - centre) / sds
    strengths, directions = np.linalg.eigh(scaled.T @ scaled / len(rows))
    return centre, (directions / np.sqrt(strengths.clip(1e-4))) @ directions.T / sds[:, None]


def _gamma_regression(terms: Array, squares: Array) -> tuple[Array, float]:
    """The slopes of log E[squares] in whitened terms, and the standard error that they share."""
    runs, count = terms.shape
    slopes = np.zeros((count, squares.shape[1]))
    for _ in range(SCORING_STEPS):
        ratios = squares * np.exp(-terms @ slopes)
        ratios /= ratios.mean(axis=0)
        steps = scoring_step(ratios.T)[0].T
        slopes += np.clip(DAMPING * terms.T @ steps / runs, -LARGEST_STEP, LARGEST_STEP)
    dispersion = max(ratios.var(axis=0).mean(), 2)  # normal noise has 2
    return slopes, np.sqrt(dispersion / max(runs - 2 * count, 1))


def _pooled(estimates: Array, error: float, degree: int) -> tuple[Array, Array]:
    """The slopes' posterior means and sds.

    A slope is a part that all components share plus its own. Each part, for each power of the
    parameters, is shrunk apart from the others.
    """
    components = estimates.shape[1]
    means, variances = [], []
    for block in np.split(estimates, degree):
        shared = block.mean(axis=1, keepdims=True)
        shared_mean, shared_variance = _shrunk(shared, error / np.sqrt(components))
        own_mean, own_variance = _shrunk(block - shared, error)
        means.append(shared_mean + own_mean)
        variances.append(shared_variance + own_variance * (components > 1))
    return np.vstack(means), np.sqrt(np.vstack(variances))


def _shrunk(estimates: Array, error: float) -> tuple[Array, Array]:
    """Posterior means and variances under a learned mixture of normals (Stephens 2017)."""
    flat, prior_variances = estimates.reshape(-1, 1), SLOPE_SDS**2
    totals = prior_variances + error**2
    logs = -(flat**2 / totals + np.log(totals)) / 2
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    counts = PRIOR_COUNTS
    for _ in range(EM_STEPS):
        memberships = likelihoods * counts
        memberships /= memberships.sum(axis=1, keepdims=True)
        counts = memberships.sum(axis=0) + PRIOR_COUNTS
    means = flat * prior_variances / totals
    variances = prior_variances * error**2 / totals
    mean = (memberships * means).sum(axis=1)
    variance = (memberships * (variances + means**2)).sum(axis=1) - mean**2
    return mean.reshape(estimates.shape), np.maximum(variance, 0).reshape(estimates.shape)
