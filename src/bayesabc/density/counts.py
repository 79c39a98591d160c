"""Laws for counts: binomial where a fixed total bounds them, and else Poisson or negative binomial.

Their variance follows from their mean, which leaves much less to learn. A chain of binomials is
exact for multinomial counts.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Mask
from bayesabc.density.conditionals import Conditionals, Fold
from bayesabc.density.law import Lesson
from bayesabc.density.regressors import Regressors
from bayesabc.density.scaling import Scale
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.relevance import RelevancePrior

# The α of the variance μ + αμ². The first stands for Poisson noise.
DISPERSIONS = np.append(1e-7, np.geomspace(1e-3, 10, 33))
POISSON_FAVOUR = 2.0  # in log likelihood
PREDICTORS = (-15.0, 25.0)  # the limits of a log mean, or of log odds
SWEEPS = 8  # of Fisher scoring


@dataclass(frozen=True)
class CountLaw:
    """The log mean, or the log odds, is linear in the regressors."""

    scale: Scale
    regressors: Regressors
    coefficients: Array
    dispersions: Array
    applies: Mask
    bounded: Mask

    def __call__(self, values: Array, trials: Array, at: FeatureSites) -> Array:
        linear = self.regressors.predict(self.coefficients, self.scale(values)[0], at)
        linear, counts = linear.clip(*PREDICTORS), values.clip(0, None)
        logs = np.where(
            self.bounded,
            _log_binomial(counts, np.fmax(trials, counts), linear),
            _log_negative_binomial(counts, linear, self.dispersions),
        )
        return np.where(self.applies, logs, np.nan)


@dataclass(frozen=True)
class IndependentCounts:
    """The law of counts that depend on nothing but the parameters, which is quick to evaluate."""

    coefficients: Array
    dispersions: Array

    def __call__(self, values: Array, at: FeatureSites) -> Array:
        log_means = np.clip(self.coefficients @ at.features.T, *PREDICTORS)
        by_count, by_point = _log_factors(log_means, self.dispersions)
        ways = _log_ways(values, self.dispersions.T).sum(axis=1, keepdims=True)
        return np.asarray(ways + values @ by_count + by_point.sum(axis=0))


def fit_independent_counts(lesson: Lesson) -> IndependentCounts:
    prior = Regressors.over(lesson.basis, lesson.values.shape[1]).unlinked().mean_prior()
    features, counts = lesson.sites.features, lesson.values.T
    return IndependentCounts(*regress_counts(prior, features, counts, lesson.weights))


def are_counts(values: Array) -> Mask:
    """For each column."""
    return np.asarray(((values >= 0) & (values < 1e9) & (values == values.round())).all(axis=0))


def fit_counts(training: Fold, linked: bool) -> list[Conditionals]:
    """Unless `linked`, earlier summaries act only through the totals."""
    measured = training.measured
    regressors = training.regressors if linked else training.regressors.unlinked()
    applies = are_counts(measured.values) & (measured.steps == 1)
    scale = Scale.of(measured.values, measured.steps, 0.0, log_tails=True)
    features = regressors.features(scale(training.values)[0], training.sites)
    counts, trials = np.where(applies, training.values, 1).T, measured.trials[training.rows].T
    prior = regressors.mean_prior()
    coefficients, dispersions = regress_counts(prior, features, counts, training.weights, trials)
    bounded = ~np.isnan(measured.trials[0])
    return [CountLaw(scale, regressors, coefficients, dispersions[:, 0], applies, bounded)]


def regress_counts(
    prior: RelevancePrior,
    features: Array,
    counts: Array,
    weights: Array,
    trials: Array | None = None,
) -> tuple[Array, Array]:
    """The coefficients (k, r) and dispersions (k, 1) of `counts` (k, n), by Fisher scoring.

    A row is binomial if its `trials` are not NaN.
    """
    trials = np.full(counts.shape, np.nan) if trials is None else trials
    bounded, trials = ~np.isnan(trials[:, :1]), np.fmax(trials, counts)
    start = (counts + np.median(counts, axis=1, keepdims=True)) / 2 + 0.1
    odds = (counts + 0.5) / (trials - counts + 0.5)
    linear = np.log(np.where(bounded, odds, start))
    dispersions = np.full((len(counts), 1), 0.05)
    for sweep in range(SWEEPS):
        chances = special.expit(linear)
        means = np.where(bounded, trials * chances, np.exp(linear))
        slopes = np.where(bounded, means * (1 - chances), means) + 1e-12
        largest_step = 3 if sweep < 3 else 20  # a poor start would overshoot
        targets = linear + ((counts - means) / slopes).clip(-largest_step, largest_step)
        precisions = weights * slopes / np.where(bounded, 1, 1 + dispersions * means)
        fit = prior.fit(features, targets, precisions)
        prior = prior.updated(fit.coefficients, fit.determined)
        linear = fit.fitted.clip(*PREDICTORS)
        if sweep % 4 == 3 and not bounded.all():
            dispersions = _best_dispersions(counts, fit.left_out.clip(*PREDICTORS), weights)
    return fit.coefficients, dispersions


def _best_dispersions(counts: Array, log_means: Array, weights: Array) -> Array:
    scores = _log_negative_binomial(counts, log_means, DISPERSIONS[:, None, None]) @ weights
    scores[0] += POISSON_FAVOUR
    return np.asarray(DISPERSIONS[scores.argmax(axis=0), None])


def _log_binomial(counts: Array, trials: Array, log_odds: Array) -> Array:
    ways = -np.log1p(trials) - special.betaln(counts + 1, trials - counts + 1)
    return np.asarray(ways + counts * log_odds - trials * np.log1p(np.exp(log_odds)))


def _log_negative_binomial(counts: Array, log_means: Array, dispersions: Array) -> Array:
    by_count, by_point = _log_factors(log_means, dispersions)
    return _log_ways(counts, dispersions) + counts * by_count + by_point


def _log_ways(counts: Array, dispersions: Array) -> Array:
    sizes = 1 / dispersions
    ways = special.gammaln(counts + sizes) - special.gammaln(sizes) - special.gammaln(counts + 1)
    return np.asarray(ways - counts * np.log(sizes))


def _log_factors(log_means: Array, dispersions: Array) -> tuple[Array, Array]:
    """What a negative binomial's log mass gains for each count, and what it is at zero."""
    inflation = np.log1p(dispersions * np.exp(log_means))
    return log_means - inflation, -inflation / dispersions
