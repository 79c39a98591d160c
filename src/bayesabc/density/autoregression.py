"""A curve followed step by step, under one law for all times.

Each value depends on the parameters, on the three values before it and on the running total. So a
curve that starts late is no surprise after its first steps, and every step of every run teaches the
same regression. With no dependence on the past, it is the model of a plain sample.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.density.counts import are_counts
from bayesabc.density.law import Lesson
from bayesabc.density.location_scale import (
    LocationScale,
    Predictors,
    fit_location_scale,
)
from bayesabc.density.regressors import Regressors
from bayesabc.density.scaling import softened, standardised
from bayesabc.gp.additive import FeatureSites, with_intercept
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior

MOST_TIMES = 60  # of one curve, that count towards the likelihood
MOST_STEPS = 2000  # of all runs, that the regression learns from
COUNT_OFFSET = 3.0  # added before a logarithm, so that the noise of small counts stays even
BENT_STATES = 5  # how many states' effects may be quadratic in the parameters
NOISY_STATES = 2  # how many states' effects on the variance may change with them
MOST_BENT_INPUTS = 4  # with more parameters, no effect is quadratic in them
FLOOR = 0.03  # of a typical amount, added before a logarithm


@dataclass(frozen=True)
class Autoregression:
    """A law of the curves' levels, as `steps_of` gives them."""

    regression: LocationScale

    def __call__(self, values: Array, at: FeatureSites) -> Array:
        count, effects = at.features.shape[1], []
        for coefficients in (
            self.regression.mean_coefficients[0],
            self.regression.variance_coefficients[0],
        ):
            by_state = coefficients[count:].reshape(-1, values.shape[2] - 1)
            effects.append((at.features @ coefficients[:count], _powers(at.inputs) @ by_state))
        logs = []
        for steps in values:
            levels, states = np.split(steps, [1], axis=1)
            means, log_variances = (base + states @ slopes.T for base, slopes in effects)
            logs.append(self.regression.log_density(levels - means, log_variances))
        return np.array(logs)


def steps_of(curves: Array, rng: np.random.Generator) -> Array:
    """Each value's level, and then its states: (runs + 1, times, 1 + k). The data come last."""
    levels, states = _levels_and_states(curves, rng)
    return np.dstack([levels, states])[:, spaced(curves.shape[1], MOST_TIMES)]


def fit_autoregression(lesson: Lesson) -> Autoregression:
    count, times = lesson.values.shape[:2]
    runs, when = np.divmod(lesson.rng.permutation(count * times)[:MOST_STEPS], times)
    levels, states = np.split(lesson.values[runs, when], [1], axis=1)
    sites = lesson.sites[runs]
    products = _powers(sites.inputs)[:, :, None] * states[:, None]
    features = np.hstack([sites.features, products.reshape(len(runs), -1)])
    mean_prior, variance_prior = _priors(Regressors.over(lesson.basis, 1), *products.shape[1:])
    mean, variance = Predictors(features, mean_prior), Predictors(features, variance_prior)
    return Autoregression(fit_location_scale(mean, variance, levels.T, lesson.weights[runs]))


def _levels_and_states(values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The values on a working scale, and what each may depend on, most important first."""
    levels, jittered = _overall_scores(np.array(_on_working_scale(values, rng)))
    last, second, third = (_lagged(levels, lag) for lag in (1, 2, 3))
    amounts = _overall_scores(values)
    past = _lagged(np.cumsum(amounts - np.quantile(amounts, 0.01), axis=1), 1)
    total, times = softened(_overall_scores(past)), np.indices(values.shape)[1]
    growth, earlier_growth = last - second, second - third
    states = [last, total, total**2, last * total, growth, earlier_growth, last**2, total**3]
    states += [_lagged(amounts, 1), np.log(np.abs(past) + FLOOR), growth * last]
    stacked = np.stack([*states, times, times == 0, times == 1], axis=2)
    return jittered, (stacked - stacked.mean(axis=(0, 1))) / (stacked.std(axis=(0, 1)) + 1e-12)


def _on_working_scale(values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Logs of amounts: as they are, and with the runs' counts jittered to have a density.

    Jitter in what a value depends on would only blur the regression.
    """
    if are_counts(values).all():
        jitter = rng.uniform(-0.5, 0.5, values.shape)
        jitter[-1] = 0
        return np.log(values + COUNT_OFFSET), np.log(values + jitter + COUNT_OFFSET)
    if values.min() >= 0:
        values = np.log(values + FLOOR * np.quantile(values[values > 0], 0.75))
    return values, values


def _overall_scores(values: Array) -> Array:
    return standardised(values.reshape(-1, 1)).reshape(values.shape)


def _lagged(values: Array, lag: int) -> Array:
    """Before the start, the curve lies low."""
    return np.pad(values[:, :-lag], ((0, 0), (lag, 0)), constant_values=np.quantile(values, 0.01))


def _powers(inputs: Array) -> Array:
    """One, each input, and with few inputs their products."""
    first, second = np.triu_indices(inputs.shape[1] if inputs.shape[1] <= MOST_BENT_INPUTS else 0)
    products = inputs[:, first] * inputs[:, second] - (first == second)
    return np.hstack([with_intercept(inputs), products])


def _priors(plain: Regressors, powers: int, states: int) -> tuple[RelevancePrior, RelevancePrior]:
    """For the mean and the log variance, whose last features are each power times each state."""
    dimension = plain.dimension
    counts = states * np.array([1, dimension, powers - 1 - dimension])
    degrees, places = np.repeat([0, 1, 2], counts), np.tile(np.arange(states), powers)

    def prior(own: FeatureGroups, guesses: tuple[float, ...], usable: Mask) -> RelevancePrior:
        families = map(FeatureGroups.family, guesses, ([1] * count for count in counts))
        return RelevancePrior.of(FeatureGroups.joined(own, *families), 1, usable[None])

    return (
        prior(plain.mean_terms, (0.3, 0.01, 0.001), (degrees < 2) | (places < BENT_STATES)),
        prior(plain.variance_terms, (0.1, 0.01, 0), (degrees < 1) | (places < NOISY_STATES)),
    )
