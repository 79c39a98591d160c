"""Draws from an exact posterior by differential-evolution chains (ter Braak 2006).

The chains move in the parameters' normal scores under the prior. They start around a given fit, or
else come down from the prior by annealing, so that two references need share nothing.
"""

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from benchmarks.solvers.case import Case

CHAINS = 400
WARM_UP = 0.35  # of the sweeps
PRIOR_DRAWS = 20_000
SUBSET_SHARES = (0.1, 0.3, 1, 1)  # of the parameters that a proposal moves


class _Ensemble:
    def __init__(self, case: Case, scores: Array, rng: np.random.Generator) -> None:
        self._case, self._model, self._rng = case, case.model, rng
        self.scores, self.logs = scores, self._log_likelihood(scores)

    def values(self, scores: Array) -> Array:
        return self._model.from_unit(special.ndtr(scores))

    def _log_likelihood(self, scores: Array) -> Array:
        return self._case.log_likelihood(self.values(scores))

    def keep(self, weights: Array) -> None:
        """Systematic resampling."""
        places = (self._rng.random() + np.arange(CHAINS)) / CHAINS
        rows = self._rng.permutation(np.searchsorted(np.cumsum(weights), places * weights.sum()))
        self.scores, self.logs = self.scores[rows], self.logs[rows]

    def sweep(self, power: float = 1) -> None:
        """Each half moves by differences of the other half."""
        rng, halves = self._rng, np.split(self._rng.permutation(CHAINS), 2)
        for moving, others in halves, halves[::-1]:
            scores, guides = self.scores[moving], self.scores[others]
            count, dimension = scores.shape
            moved = rng.random(scores.shape) < rng.choice(SUBSET_SHARES, (count, 1))
            moved[np.arange(count), rng.integers(dimension, size=count)] = True
            lengths = 1.7 / np.sqrt(moved.sum(axis=1)) * np.exp(rng.uniform(-2, 0.3, count))
            lengths[rng.random(count) < 0.05] = 1  # carries a chain to another mode
            differences = rng.permutation(guides) - rng.permutation(guides)
            differences += 1e-5 * rng.standard_normal(scores.shape)
            proposed = scores + lengths[:, None] * moved * differences
            offered = self._log_likelihood(proposed)
            rises = (
                power * (offered - self.logs[moving]) - (proposed**2 - scores**2).sum(axis=1) / 2
            )
            taken = rises + rng.standard_exponential(count) > 0
            self.scores[moving[taken]], self.logs[moving[taken]] = proposed[taken], offered[taken]


def ensemble_draws(case: Case, count: int, start: Array | None, rng: np.random.Generator) -> Array:
    sweeps, dimension = case.evaluations // CHAINS, len(case.prior)
    warm_up = int(WARM_UP * sweeps)
    if start is None:
        chains = _Ensemble(case, rng.standard_normal((PRIOR_DRAWS, dimension)), rng)
        _anneal(chains, max(warm_up // 100, 5))
    else:
        shocks = 1e-3 * rng.standard_normal((CHAINS, dimension))
        chains = _Ensemble(case, case.scores_of(start) + shocks, rng)
    kept = []
    thinning = max((sweeps - warm_up) * CHAINS // count, 1)
    for sweep in range(-warm_up // (2 if start is None else 1), sweeps - warm_up):
        chains.sweep()
        if sweep == -warm_up // 4:  # a chain that is stuck far below the rest would never join them
            chains.keep(1.0 * (chains.logs > np.median(chains.logs) - 10 - 2 * dimension))
        if sweep >= 0 and sweep % thinning == 0:
            kept.append(chains.scores.copy())
    return chains.values(np.vstack(kept)[-count:])


def _anneal(chains: _Ensemble, sweeps: int) -> None:
    power = 0.0
    while power < 1:
        for rise in (1 - power) * 0.8 ** np.arange(200):
            weights = special.softmax(rise * chains.logs)
            if 1 / (weights**2).sum() >= 0.7 * min(CHAINS, len(weights)):
                break
        power = min(power + rise, 1) if rise < 1 - power else 1
        chains.keep(weights)
        for _ in range(sweeps):
            chains.sweep(power)
