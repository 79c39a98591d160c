"""A sharper Bayes factor, for two models that agree about most of the summaries.

Each evidence errs a little for every summary, and the errors of two models add up. But the
summaries split into a few combinations t, along which either model's mean moves, and a remainder u:

    log Bayes factor = log p₁(t) / p₂(t) + log p₁(u | t) / p₂(u | t).

The first term is precise. The estimate of the second is pure error if the models share their noise,
and real if they do not. So it is multiplied by the share β of it that is real, which shows in how
well it tells which model made each left-out run.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from bayesabc._arrays import Array, Indices
from bayesabc.comparison.continuous import fit_means
from bayesabc.comparison.density import FOLDS, Density, Sample
from bayesabc.comparison.estimate import Estimate
from bayesabc.comparison.integration import Quadrature
from bayesabc.comparison.measure import Measured
from bayesabc.comparison.regressors import Scale
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.relevance import RelevancePrior
from bayesabc.sampling.weights import log_sum, normalise
from bayesabc.surrogates.synthetic.neighbourhood import INNER

ABOVE_CHANCE = 2.0  # times the signal that fitted noise would give a direction
MOST_JUDGED = 200  # runs of each model; the time grows with the square
MOST_VALUES = 2_000_000  # in one block of densities
SURE = 12.0  # log odds beyond which a run says no more
# Even steps in this angle give β the arcsine prior: models mostly share their noise or clearly not.
SHARES = np.sin(np.pi / 2 * (np.arange(40) + 0.5) / 40) ** 2
INTERCEPTS = np.linspace(-3, 3, 25)


@dataclass(frozen=True)
class Rival:
    density: Density
    quadrature: Quadrature
    estimate: Estimate


def log_bayes_factor(first: Rival, second: Rival) -> tuple[float, float]:
    """Of the first model against the second, and its variance."""
    rivals, whole = (first, second), (first.density, second.density)
    plain = first.estimate.value - second.estimate.value
    plain_variance = first.estimate.variance + second.estimate.variance
    if not whole[0].measured.is_like(whole[1].measured):
        return plain, plain_variance
    combinations = _combinations(whole[0].sample, whole[1].sample, whole[0].measured)
    if combinations is None:
        return plain, plain_variance
    parts = [
        Density.fit(density.sample, measured)
        for density, measured in zip(whole, combinations, strict=True)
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
    doubt = share * variance + remainder**2 * chances @ (SHARES - share) ** 2
    return reduced + share * remainder, reduced_variance + doubt


def _combinations(first: Sample, second: Sample, measured: Measured) -> list[Measured] | None:
    """Each model's t, with the data's last. None if t would be no shorter than the summaries.

    Summaries that others imply are kept, since counts with a fixed total are then nearly as simple
    as independent ones.
    """
    raw = np.vstack([first.summaries, second.summaries])
    raw = raw[:, np.ptp(raw[:-1], axis=0) > 0]
    values = Scale.of(raw, np.zeros(raw.shape[1]), 1.0, tamed=True)(raw)[0]
    ours, theirs = np.split(values, [len(first.summaries)])
    runs, observed = np.vstack([ours[:-1], theirs[:-1]]), ours[-1]
    weights, folds = np.append(first.weights, second.weights), np.append(first.folds, second.folds)
    fits = _means(first, ours[:-1]), _means(second, theirs[:-1])
    means, residuals = (np.vstack(part) for part in zip(*fits, strict=True))
    centre = np.average(means, axis=0, weights=weights)
    signal = np.atleast_2d(np.cov(means.T, aweights=weights))
    strengths, directions = linalg.eigh(signal, noise := _noise(residuals, weights))
    most = first.basis.dimension + second.basis.dimension + 1
    chance = (np.sqrt(len(noise)) + np.sqrt(most + 1)) ** 2 / weights.sum()
    count = int(np.clip((strengths > ABOVE_CHANCE * chance).sum(), 1, most))
    if count >= len(measured.columns):
        return None
    slopes = noise @ directions[:, -count:]
    combined, variances = np.zeros((len(runs) + 1, count)), np.zeros((FOLDS, count))
    for fold in range(FOLDS):
        # Generalised least squares, under a noise that has not seen the run. Else t would be
        # tighter for the runs than for the data.
        left = folds == fold
        pulls = np.linalg.solve(_noise(residuals[~left], weights[~left]), slopes)
        covariance = np.linalg.inv(slopes.T @ pulls)
        projection, variances[fold] = pulls @ covariance, covariance.diagonal()
        combined[:-1][left] = (runs[left] - centre) @ projection
        combined[-1] += (observed - centre) @ projection / FOLDS
    parts = np.split(combined[:-1], [len(first.weights)])
    return [Measured.continuous(np.vstack([part, combined[-1]]), variances) for part in parts]


def _means(sample: Sample, values: Array) -> tuple[Array, Array]:
    """The fitted means of the summaries (n, d), and their residuals."""
    prior = RelevancePrior.of(sample.basis.terms(linear=1.0, curved=0.05), values.shape[1])
    fit, residuals = fit_means(prior, sample.sites.features, values.T, sample.weights)
    return fit.fitted.T, residuals.T


def _noise(residuals: Array, weights: Array) -> Array:
    """Their covariance, with the correlations shrunk by the share that chance would give."""
    covariance = (residuals.T * weights) @ residuals / weights.sum()
    variances = covariance.diagonal() + 1e-8
    between = covariance - np.diag(covariance.diagonal())
    chance = len(variances) * (len(variances) - 1) / weights.sum()
    squares = (between**2 / np.outer(variances, variances)).sum()
    kept = np.clip(1 - chance / max(squares, 1e-12), 0, 0.98)
    return np.asarray(np.diag(variances) + kept * between)


def _judged(sample: Sample) -> Indices:
    inner = np.flatnonzero(sample.weights > INNER)
    return np.asarray(inner[spaced(len(inner), MOST_JUDGED)])


def _log_odds(first: Density, second: Density) -> Array:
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
