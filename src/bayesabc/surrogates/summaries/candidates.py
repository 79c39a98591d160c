"""The candidate models of the summaries. Each is a law of `density/`, over one view of them."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.density.autoregression import fit_autoregression, steps_of
from bayesabc.density.copula import fit_copula
from bayesabc.density.counts import are_counts, fit_independent_counts
from bayesabc.density.experts import fit_experts
from bayesabc.density.law import Law
from bayesabc.density.mixed_noise import fit_mixed_noise
from bayesabc.density.regressors import WINDOW
from bayesabc.density.scaling import normal_scores
from bayesabc.gp.additive import FeatureSites
from bayesabc.surrogates.summaries.curves import increments
from bayesabc.surrogates.summaries.emulated import fit_gaussian, fit_survey
from bayesabc.surrogates.summaries.training import Candidate, Training

RECENT = 6  # summaries come in a random order, so a partner may lie further back than in a series
# The time of a fit grows in proportion to each of these.
MOST_COUNTS, MOST_CURVES = 100, 4


@dataclass(frozen=True)
class Viewed:
    """A law, with the values of the runs and the data as it sees them."""

    law: Law
    values: Array

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        return self.law(self.values[rows], at)


def _chain(training: Training) -> Viewed:
    return Viewed(training.lesson.chain(WINDOW, RECENT), training.values)


def _chain_of_scores(training: Training) -> Viewed:
    """Normal scores straighten summaries that no power does. The order is reversed, for variety."""
    scores = normal_scores(training.values)[:, ::-1]
    return Viewed(training.lesson_of(scores).chain(WINDOW, RECENT), scores)


def _copula(training: Training) -> Viewed:
    return Viewed(fit_copula(training.lesson), training.values)


def _mixed_noise(training: Training) -> Viewed | None:
    law = fit_mixed_noise(training.lesson)
    return None if law is None else Viewed(law, training.values)


def _experts(training: Training) -> Viewed:
    scores = normal_scores(training.values)
    return Viewed(fit_experts(training.lesson_of(scores)), scores)


def _counts(training: Training) -> Viewed | None:
    """If most summaries are counts. The others are ignored. It is right for multinomial counts
    too, so those that others imply are kept."""
    outputs = training.runs.outputs
    varying = np.ptp(outputs[:-1], axis=0) > 0
    counts = outputs[:, varying & are_counts(outputs)]
    if not varying.sum() / 2 < counts.shape[1] <= MOST_COUNTS:
        return None
    return Viewed(fit_independent_counts(training.lesson_of(counts)), counts)


@dataclass(frozen=True)
class _Product:
    parts: list[Viewed]

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        return np.asarray(np.sum([part(rows, at) for part in self.parts], axis=0))


def _curves(training: Training) -> _Product | None:
    """Summaries outside the curves are ignored."""
    curves = [increments(training.runs.outputs[:, curve]) for curve in training.runs.curves]
    curves = [curve for curve in curves if np.ptp(curve[training.rows]) > 0]
    if not 0 < len(curves) <= MOST_CURVES:
        return None
    views = (steps_of(curve, training.rng) for curve in curves)
    return _Product([Viewed(fit_autoregression(training.lesson_of(view)), view) for view in views])


GAUSSIAN = "Gaussian noise"
SURVEY = "Gaussian noise over the whole prior"
CHAIN = "skewed or heavy-tailed noise"
AUTOREGRESSION = "curves followed step by step"

# The names are shown to the user.
CANDIDATES: dict[str, Candidate] = {
    GAUSSIAN: fit_gaussian,
    SURVEY: fit_survey,
    CHAIN: _chain,
    "ranked summaries": _chain_of_scores,
    "noise that changes with the parameters": _copula,
    "a mixture of noises": _mixed_noise,
    "a mixture of local models": _experts,
    "independent counts": _counts,
    AUTOREGRESSION: _curves,
}
