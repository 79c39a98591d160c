"""A sharper Bayes factor, for two models that agree about most of the summaries.

Each evidence errs a little for every summary, and the errors of two models add up. But the
summaries split into a few `combinations` t, along which either mean moves, and a remainder u:

    log Bayes factor = log p₁(t) / p₂(t) + log p₁(u | t) / p₂(u | t).

The first term is precise. The estimate of the second is pure error if the models share their noise,
and real if they do not. So it is multiplied by the share β of it that is real, which shows in how
well it tells which model made each left-out run.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices
from bayesabc.comparison.chained import FOLDS, ChainedDensity, RunsNearPosterior
from bayesabc.comparison.combinations import combinations
from bayesabc.comparison.estimate import Estimate
from bayesabc.comparison.integration import Quadrature
from bayesabc.gp.low_rank import spaced
from bayesabc.sampling.weights import log_sum, normalise
from bayesabc.surrogates.summaries.neighbourhood import INNER

MOST_JUDGED = 200  # runs of each model; the time grows with the square
MOST_VALUES = 2_000_000  # in one block of densities
SURE = 12.0  # log odds beyond which a run says no more
# Even steps in this angle give β the arcsine prior: models mostly share their noise or clearly not.
SHARES = np.sin(np.pi / 2 * (np.arange(40) + 0.5) / 40) ** 2
INTERCEPTS = np.linspace(-3, 3, 25)


@dataclass(frozen=True)
class Rival:
    density: ChainedDensity
    quadrature: Quadrature
    estimate: Estimate


def log_bayes_factor(first: Rival, second: Rival) -> tuple[float, float]:
    """Of the first model against the second, and its variance."""
    rivals, whole = (first, second), (first.density, second.density)
    plain = first.estimate.value - second.estimate.value
    plain_variance = first.estimate.variance + second.estimate.variance
    if not whole[0].measured.is_like(whole[1].measured):
        return plain, plain_variance
    shortened = combinations(whole[0].sample, whole[1].sample, len(whole[0].measured.columns))
    if shortened is None:
        return plain, plain_variance
    parts = [
        ChainedDensity.fit(density.sample, measured)
        for density, measured in zip(whole, shortened, strict=True)
    ]
    one, other = (p.evidence(rival.quadrature) for p, rival in zip(parts, rivals, strict=True))
    reduced, reduced_variance = one.value - other.value, one.variance + other.variance
    remainder, variance = plain - reduced, plain_variance - reduced_variance
    if variance <= 0:
        return plain, plain_variance
    by_part = _log_odds(parts[0], parts[1])
    logs = _log_likelihoods(by_part, _log_odds(*whole) - by_part, len(_judged(whole[0].sample)))
    # The data's own remainder has variance V / (1 − β). A large one is not taken for error.
    logs += (np.log1p(-SHARES) - remainder**2 * (1 - SHARES) / variance) / 2
    chances = normalise(logs)
    share = chances @ SHARES
    added_variance = share * variance + remainder**2 * chances @ (SHARES - share) ** 2
    return reduced + share * remainder, reduced_variance + added_variance


def _judged(sample: RunsNearPosterior) -> Indices:
    inner = np.flatnonzero(sample.weights > INNER)
    return np.asarray(inner[spaced(len(inner), MOST_JUDGED)])


def _log_odds(first: ChainedDensity, second: ChainedDensity) -> Array:
    """For the judged runs of both models, that the first made them."""
    pair = [(density, _judged(density.sample)) for density in (first, second)]
    values = np.vstack([density.measured.values[rows] for density, rows in pair])
    trials = np.vstack([density.measured.trials[rows] for density, rows in pair])
    folds = np.concatenate([density.sample.folds[rows] for density, rows in pair])
    logs = np.empty((2, len(values)))
    for model, (density, rows) in enumerate(pair):
        at = density.sample.sites[rows]
        for fold in range(FOLDS):
            left = np.flatnonzero(folds == fold)
            blocks = len(left) * len(rows) * density.weights.size // MOST_VALUES + 1
            for block in np.array_split(left, min(blocks, max(len(left), 1))):
                table = density.log_density(fold, values[block], trials[block], at)
                logs[model, block] = log_sum(table)
    return np.asarray(logs[0] - logs[1])


def _log_likelihoods(by_part: Array, by_remainder: Array, first_runs: int) -> Array:
    """Of each of the `SHARES`, in a logistic regression of the runs' origins with a free level."""
    signs = np.where(np.arange(len(by_part)) < first_runs, 1, -1)
    odds = by_part + SHARES[:, None, None] * by_remainder + INTERCEPTS[:, None]
    return log_sum(special.log_expit((signs * odds).clip(-SURE, None)).sum(axis=2))
