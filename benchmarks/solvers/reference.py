"""The exact posterior, by MCMC made twice. Its marginals are committed, since they take hours."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special

from bayesabc._arrays import Array
from benchmarks.cache import INDEPENDENT, kept
from benchmarks.models.error import Marginals, bin_shares, central_spans, marginal_error
from benchmarks.models.exact import posterior_draws
from benchmarks.solvers.case import Case
from benchmarks.solvers.ensemble import ensemble_draws

REFERENCES = Path(__file__).parents[1] / "results" / "solver_references"
DRAWS = 10_000
CHAINS, PRIOR_DRAWS, SWEEPS = 5000, 2_000_000, 150


@dataclass(frozen=True)
class Reference(Marginals):
    best: float
    """The highest log likelihood that is known."""
    typical_excess: float
    """The median draw's χ² above that."""


def has_reference(case: Case) -> bool:
    return (REFERENCES / f"{case.name}.json").exists()


def reference(case: Case) -> Reference:
    fields = kept(REFERENCES / f"{case.name}.json", lambda: _marginals(case))
    return Reference(**{name: np.array(value)[()] for name, value in fields.items()})


def _marginals(case: Case) -> dict[str, Any]:
    twins = [exact_draws(case, twin) for twin in (0, 1)]
    levels = [np.median(case.log_likelihood(twin[::20])) for twin in twins]
    # A twin that came down into a far worse mode counts only in `twin_error`.
    are_in_best_mode = np.array(levels) > max(levels) - len(case.prior) / 2
    draws = np.vstack([twin for twin, is_in in zip(twins, are_in_best_mode, strict=True) if is_in])
    spans, best = central_spans(draws), _highest(case, draws[::20])
    fields = {
        "spans": spans,
        "shares": bin_shares(draws, spans).round(4),
        "means": draws.mean(axis=0),
        "sds": draws.std(axis=0),
        "twin_error": marginal_error(*twins),
        "best": best,
        "typical_excess": 2 * (best - max(levels)),
    }
    rounded = np.vectorize(lambda value: float(f"{value:.7g}"))
    return {name: rounded(value).tolist() for name, value in fields.items()}


def _highest(case: Case, draws: Array) -> float:
    if case.published is not None:
        draws = np.vstack([draws, case.published])
    start, model = draws[case.log_likelihood(draws).argmax()], case.model

    def cost(scores: Array) -> float:
        return -case.log_likelihood(model.from_unit(special.ndtr(scores[None])))[0]

    options = {"adaptive": True, "maxfev": 500 * len(start)}
    found = optimize.minimize(cost, case.scores_of(start), method="Nelder-Mead", options=options)
    return max(-found.fun, case.log_likelihood(start[None])[0])


def exact_draws(case: Case, twin: int = 0) -> Array:
    """Twins 0 and 1 are made apart. Only the first starts from the published fit, if any."""

    def draw() -> list:
        rng = np.random.default_rng(twin)
        if case.evaluations:
            return ensemble_draws(case, DRAWS, None if twin else case.published, rng).tolist()
        sampler = _across_modes if case.has_modes else posterior_draws
        return sampler(case.model, DRAWS, rng).tolist()

    return np.array(kept(INDEPENDENT / "solvers" / "exact" / f"{case.name}-{twin}.json", draw))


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
