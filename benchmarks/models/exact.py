"""A reference for a model with a likelihood: Metropolis chains, started around the mode."""

import numpy as np
from scipy import optimize, special

from bayesabc._arrays import Array
from benchmarks.models.model import Model

CHAINS, WARM_UP, THINNING = 200, 1000, 60
SEARCHES = 8  # a fit to cycles has many local modes


def posterior_draws(model: Model, count: int, rng: np.random.Generator) -> Array:
    """The chains move in the parameters' normal scores under the prior."""

    def log_density(scores: Array) -> Array:
        points = model.from_unit(special.ndtr(scores))
        logs = model.log_likelihood(points) - (scores**2).sum(axis=1) / 2
        return np.where(model.allows(points), logs, -np.inf)

    dimension = len(model.prior)
    searches = [
        optimize.differential_evolution(
            lambda columns: -log_density(columns.T),
            [(-3, 3)] * dimension,
            strategy="rand1bin",
            maxiter=400,
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=rng,
        )
        for _ in range(SEARCHES)
    ]
    mode = min(searches, key=lambda search: search.fun).x
    scores = mode + 0.01 * rng.standard_normal((CHAINS, dimension))
    logs, kept = log_density(scores), []
    for step in range(-WARM_UP, THINNING * -(-count // CHAINS)):
        if step < 0:
            root = np.linalg.cholesky(np.cov(scores.T)) * 2.38 / np.sqrt(dimension)
        proposed = scores + rng.standard_normal(scores.shape) @ root.T
        proposed_logs = log_density(proposed)
        accepted = proposed_logs + rng.standard_exponential(CHAINS) > logs
        scores = np.where(accepted[:, None], proposed, scores)
        logs = np.where(accepted, proposed_logs, logs)
        if step >= 0 and step % THINNING == 0:
            kept.append(scores)
    return model.from_unit(special.ndtr(np.vstack(kept)[:count]))
