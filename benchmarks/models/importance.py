"""A reference for a model whose likelihood has an unbiased estimate: importance sampling.

The proposal is a mixture of Student kernels, adapted from the prior in a few tempered rounds. Noise
in the estimates widens the weights but leaves the target exact.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model

ROUNDS = (1000, 1000, 1000, 1000, 1000, 2000, 20_000)
KERNELS, DEGREES = 200, 4
NEARBY = 0.25  # the share of the mass that shapes a kernel
FEWEST = 150  # effective draws that a proposal is fitted to


def _tempered(logs: Array) -> Array:
    """Weights, flattened until they amount to `FEWEST` draws."""
    for power in 0.8 ** np.arange(60):
        weights = special.softmax(power * logs)
        if (weights**2).sum() <= 1 / FEWEST:
            break
    return weights


def _resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    return np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count)


def _kernels(scores: Array, weights: Array, rng: np.random.Generator) -> list[Any]:
    """Each kernel takes the shape of the mass near it, so that they can follow a curved ridge."""
    kernels = []
    for centre in scores[_resample(weights, KERNELS, rng)]:
        order = np.argsort(((scores - centre) ** 2).sum(axis=1))
        near = order[: np.searchsorted(np.cumsum(weights[order]), NEARBY) + 1]
        shape = np.cov(scores[near].T, aweights=weights[near])
        kernels.append(stats.multivariate_t(centre, shape / 2, df=DEGREES))
    return kernels


def posterior_draws(model: Model, count: int, rng: np.random.Generator) -> Array:
    """The proposals are over the parameters' normal scores under the prior."""

    def log_likelihood(scores: Array) -> Array:
        points = model.from_unit(special.ndtr(scores))
        estimate = model.estimate_log_likelihood
        logs = estimate(points, rng) if estimate else model.log_likelihood(points)
        return np.where(model.allows(points), logs, -np.inf)

    scores = rng.standard_normal((ROUNDS[0], len(model.prior)))
    logs = log_likelihood(scores)
    for size in ROUNDS[1:]:
        kernels = _kernels(scores, _tempered(logs), rng)
        scores = np.vstack([kernel.rvs(size // KERNELS, random_state=rng) for kernel in kernels])
        proposal = np.logaddexp.reduce([kernel.logpdf(scores) for kernel in kernels])
        logs = log_likelihood(scores) - (scores**2).sum(axis=1) / 2 - proposal
    chosen = rng.permutation(_resample(special.softmax(logs), count, rng))
    return model.from_unit(special.ndtr(scores[chosen]))
