"""The g-and-k distribution, which has a quantile function but no density in closed form.

Two sets of summaries: the score of a fitted Jones–Faddy skew-t, as in the paper, and four
functions of the octiles.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.examples._calibration import Mahalanobis, stored
from bayesabc.examples._example import Example

SAMPLE_SIZE = 10_000
SKEW_T_FIT = stored("gk", "skew_t_fit")


def draw(params: dict[str, float], rng: np.random.Generator) -> Array:
    """One data set."""
    z = rng.standard_normal(SAMPLE_SIZE)
    skew = 1 + 0.8 * np.tanh(params["g"] * z / 2)
    return np.asarray(params["a"] + params["b"] * skew * (1 + z**2) ** params["k"] * z)


def skew_t_score(data: Array, fit: Array) -> Array:
    """The gradient of the mean skew-t log likelihood in (α, β, μ, σ), at `fit`."""
    alpha, beta, location, scale = fit
    total = alpha + beta
    t = (data - location) / scale
    root = np.sqrt(total + t**2)
    u = t / root
    by_u = (alpha + 0.5) / (1 + u) - (beta + 0.5) / (1 - u)
    by_t = by_u * total / (root * root**2)
    by_total = -(by_t @ t / len(t) + 1) / (2 * total) - np.log(2) + special.digamma(total)
    return np.array(
        [
            np.log1p(u).mean() - special.digamma(alpha) + by_total,
            np.log1p(-u).mean() - special.digamma(beta) + by_total,
            -by_t.mean() / scale,
            -(by_t @ t / len(t) + 1) / scale,
        ]
    )


def octile_summaries(data: Array) -> Array:
    """Robust measures of location, scale, skewness and kurtosis."""
    e1, e2, e3, e4, e5, e6, e7 = np.sort(data)[len(data) * np.arange(1, 8) // 8]
    spread = e6 - e2
    skewness, kurtosis = np.array([e6 + e2 - 2 * e4, e7 - e5 + e3 - e1]) / (spread or 1.0)
    return np.array([e4, spread, skewness, kurtosis])


def simulate_scores(params: dict[str, float], rng: np.random.Generator) -> Array:
    return skew_t_score(draw(params, rng), SKEW_T_FIT)


def simulate_octiles(params: dict[str, float], rng: np.random.Generator) -> Array:
    return octile_summaries(draw(params, rng))


def _example(
    name: str, title: str, simulate: Callable[[dict[str, float], np.random.Generator], Array]
) -> Example:
    return Example(
        title=title,
        simulate=simulate,
        prior={"a": (2, 4), "b": (0, 3), "g": (1, 4), "k": (0, 2)},
        observed=stored(name, "observed"),
        distance=Mahalanobis(stored(name, "precision")),
        threshold=float(stored(name, "threshold")),
        budget=400,
        truth={"a": 3.0, "b": 1.0, "g": 2.0, "k": 0.5},
    )


SCORES = _example("gk", "g-and-k distribution, skew-t scores", simulate_scores)
OCTILES = _example("gk_octiles", "g-and-k distribution, octiles", simulate_octiles)
