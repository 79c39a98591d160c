"""What each summary may depend on: the parameters, and the summaries before it."""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.density.scaling import softened
from bayesabc.gp.additive import AdditiveBasis, FeatureSites
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior

WINDOW = 30  # more would cost time and seldom tell
RECENT = 3  # more would follow a summary's far partners, with more features for the runs to fit


@dataclass(frozen=True)
class _Guesses:
    """At the variance of a coefficient, for each way in which an earlier summary enters."""

    in_window: float
    recent: float
    squared: float
    times_parameter: float


IN_MEAN = _Guesses(in_window=0.005, recent=0.02, squared=0.003, times_parameter=0.003)
IN_VARIANCE = _Guesses(in_window=0.003, recent=0.02, squared=0.003, times_parameter=0.0)


@dataclass(frozen=True)
class Regressors:
    """The features of `size` regressions, one for each summary, and priors that pick among them."""

    mean_terms: FeatureGroups
    """Of the sites' own features."""
    variance_terms: FeatureGroups
    dimension: int
    size: int
    window: int
    """How many earlier summaries enter linearly."""
    recent: int
    """How many also enter squared and times each parameter, and may have larger effects."""

    @classmethod
    def over(
        cls, basis: AdditiveBasis, size: int, window: int = WINDOW, recent: int = RECENT
    ) -> "Regressors":
        mean_terms = basis.terms(linear=1.0, curved=0.05)
        variance_terms = basis.terms(linear=0.05, curved=0.02, brief=True)
        return cls(mean_terms, variance_terms, basis.dimension, size, window, recent)

    def unlinked(self) -> "Regressors":
        return replace(self, window=0, recent=0)

    def straight(self) -> "Regressors":
        return replace(self, recent=0)

    def features(self, scores: Array, at: FeatureSites) -> Array:
        """For n runs, with their scaled summaries (n, size)."""
        if not self.window:
            return at.features
        products = softened(scores)[:, :, None] * at.inputs[:, None]
        return np.hstack([at.features, _by_summaries(scores), products.reshape(len(scores), -1)])

    def predict(self, coefficients: Array, scores: Array, at: FeatureSites) -> Array:
        """`features` times `coefficients`, as (..., size). `scores` broadcast against `at`."""
        first = at.features.shape[1]
        own, linked, crossed = np.split(coefficients, [first, first + 3 * self.size], axis=1)
        predicted: Array = at.features @ own.T
        if self.window:
            predicted = predicted + _by_summaries(scores) @ linked.T
        if crossed.any():
            by_input = crossed.reshape(self.size, self.size, -1)
            slopes = np.tensordot(softened(scores), by_input, (-1, 1))
            predicted += np.einsum("...kp,...p->...k", slopes, at.inputs)
        return predicted

    def mean_prior(self) -> RelevancePrior:
        return self._prior(self.mean_terms, IN_MEAN)

    def variance_prior(self) -> RelevancePrior:
        return self._prior(self.variance_terms, IN_VARIANCE)

    def _prior(self, own: FeatureGroups, guesses: _Guesses) -> RelevancePrior:
        if not self.window:
            return RelevancePrior.of(own, self.size)
        bent = self._within(self.recent)
        masks = [
            (guesses.in_window, self._within(self.window)),
            (guesses.recent, self._within(self.recent or RECENT)),
            (guesses.squared, bent),
            (guesses.times_parameter, bent.repeat(self.dimension, axis=1)),
        ]
        families = [FeatureGroups.family(guess, [1] * mask.shape[1]) for guess, mask in masks]
        usable = np.hstack([mask for _, mask in masks])
        return RelevancePrior.of(FeatureGroups.joined(own, *families), self.size, usable)

    def _within(self, lag: int) -> Mask:
        return np.tri(self.size, k=-1) > np.tri(self.size, k=-1 - lag)


def _by_summaries(scores: Array) -> Array:
    """The scores come twice, so that the recent ones can have larger effects than the rest."""
    return np.concatenate([scores, scores, softened(scores) ** 2 - 1], axis=-1)
