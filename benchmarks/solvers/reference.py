"""Draws from the exact posterior, by MCMC."""

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from benchmarks.cache import RUNS, kept
from benchmarks.models.exact import posterior_draws
from benchmarks.solvers.case import Case
from benchmarks.solvers.ensemble import ensemble_draws

DRAWS = 10_000
CHAINS, PRIOR_DRAWS, SWEEPS = 5000, 2_000_000, 150


def reference(case: Case, twin: int = 0) -> Array:
    """Twins 0 and 1 are made apart. Only the first starts from the published fit, if any."""

    def draw() -> list:
        rng = np.random.default_rng(twin)
        if case.evaluations:
            return ensemble_draws(case, DRAWS, None if twin else case.published, rng).tolist()
        sampler = _across_modes if case.has_modes else posterior_draws
        return sampler(case.model, DRAWS, rng).tolist()

    return np.array(kept(RUNS / "solvers" / "references" / f"{case.name}-{twin}.json", draw))


def _across_modes(model, count: int, rng: np.random.Generator) -> Array:
    """Differential-evolution chains (ter Braak 2006), started by importance sampling from the
    prior. A whole difference of two chains carries a third from one mode to another."""

    def log_likelihood(scores: Array) -> Array:
        return model.log_likelihood(model.from_unit(special.ndtr(scores)))

    def log_density(scores: Array) -> Array:
        return log_likelihood(scores) - (scores**2).sum(axis=1) / 2

    scores = rng.standard_normal((PRIOR_DRAWS, len(model.prior)))
    weights = special.softmax(np.concatenate([*map(log_likelihood, np.split(scores, 100))]))
    scores = rng.choice(scores, CHAINS, p=weights)
    logs, draws = log_density(scores), []
    for _ in range(count // CHAINS):
        for _ in range(SWEEPS):
            differences = rng.permutation(scores) - rng.permutation(scores)
            proposed = scores + rng.choice([0.3, 1], (CHAINS, 1)) * differences
            proposed += 1e-4 * rng.standard_normal(scores.shape)
            offered = log_density(proposed)
            taken = offered + rng.standard_exponential(CHAINS) > logs
            scores, logs = (
                np.where(taken[:, None], proposed, scores),
                np.where(taken, offered, logs),
            )
        draws.append(scores)
    return model.from_unit(special.ndtr(np.vstack(draws)))
