"""A curve followed step by step, under one law for all times.

Each value depends on the parameters, on the three values before it and on the running total. So a
curve that starts late is no surprise after its first steps, and every step of every run teaches the
same regression. With no dependence on the past, it is the model of a plain sample.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.density.counts import are_counts
from bayesabc.density.location_scale import (
    LocationScale,
    Predictors,
    fit_location_scale,
)
from bayesabc.density.scaling import softened, standardised
from bayesabc.gp.additive import FeatureSites, with_intercept
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior
from bayesabc.surrogates.summaries.curves import increments
from bayesabc.surrogates.summaries.training import OBSERVED, Training

MOST_CURVES = 4  # each is a regression of its own
MOST_TIMES = 60  # of one curve, that count towards the likelihood
MOST_STEPS = 2000  # of all runs, that the regression learns from
COUNT_OFFSET = 3.0  # added before a logarithm, so that the noise of small counts stays even
BENT_STATES = 5  # how many states' effects may be quadratic in the parameters
NOISY_STATES = 2  # how many states' effects on the variance may change with them
MOST_BENT_INPUTS = 4  # with more parameters, no effect is quadratic in them
FLOOR = 0.03  # of a typical amount, added before a logarithm


@dataclass(frozen=True)
class _Curve:
    levels: Array
    """(runs + 1, times)."""
    states: Array
    """(runs + 1, times, k)."""
    regression: LocationScale

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        count, effects = at.features.shape[1], []
        for coefficients in (
            self.regression.mean_coefficients[0],
            self.regression.variance_coefficients[0],
        ):
            by_state = coefficients[count:].reshape(-1, self.states.shape[2])
            effects.append((at.features @ coefficients[:count], _powers(at.inputs) @ by_state))
        logs = []
        for levels, states in zip(self.levels[rows], self.states[rows], strict=True):
            means, log_variances = (base + states @ slopes.T for base, slopes in effects)
            errors = levels[:, None] - means
            logs.append(self.regression.log_density(errors, log_variances))
        return np.array(logs)


@dataclass(frozen=True)
class Autoregression:
    curves: list[_Curve]

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        return np.asarray(np.sum([curve(rows, at) for curve in self.curves], axis=0))


def fit_autoregression(training: Training) -> Autoregression | None:
    """Summaries outside the curves are ignored."""
    curves = [increments(training.runs.outputs[:, curve]) for curve in training.runs.curves]
    curves = [curve for curve in curves if np.ptp(curve[training.rows]) > 0]
    if not 0 < len(curves) <= MOST_CURVES:
        return None
    return Autoregression([_fit_curve(training, curve) for curve in curves])


def _fit_curve(training: Training, values: Array) -> _Curve:
    times = spaced(values.shape[1], MOST_TIMES)
    levels, states = (part[:, times] for part in _levels_and_states(values, training.rng))
    steps = training.rng.permutation(len(training.rows) * len(times))[:MOST_STEPS]
    runs, when = np.divmod(steps, len(times))
    rows, sites = training.rows[runs], training.sites[runs]
    products = _powers(sites.inputs)[:, :, None] * states[rows, when][:, None]
    features = np.hstack([sites.features, products.reshape(len(steps), -1)])
    mean_prior, variance_prior = _priors(training, *products.shape[1:])
    regression = fit_location_scale(
        Predictors(features, mean_prior),
        Predictors(features, variance_prior),
        levels[None, rows, when],
        training.weights[runs],
    )
    return _Curve(levels, states, regression)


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
        jitter[OBSERVED] = 0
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


def _priors(training: Training, powers: int, states: int) -> tuple[RelevancePrior, RelevancePrior]:
    """For the mean and the log variance, whose last features are each power times each state."""
    dimension = training.runs.basis.dimension
    counts = states * np.array([1, dimension, powers - 1 - dimension])
    degrees, places = np.repeat([0, 1, 2], counts), np.tile(np.arange(states), powers)

    def prior(own: FeatureGroups, guesses: tuple[float, ...], usable: Mask) -> RelevancePrior:
        families = map(FeatureGroups.family, guesses, ([1] * count for count in counts))
        return RelevancePrior.of(FeatureGroups.joined(own, *families), 1, usable[None])

    return (
        prior(training.mean_terms, (0.3, 0.01, 0.001), (degrees < 2) | (places < BENT_STATES)),
        prior(training.variance_terms, (0.1, 0.01, 0), (degrees < 1) | (places < NOISY_STATES)),
    )
