"""What each summary may depend on: the parameters, and the summaries before it."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.density.scaling import softened
from bayesabc.gp.additive import AdditiveBasis, FeatureSites
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior

WINDOW = 30  # earlier summaries that enter linearly; more would cost time and seldom tell
RECENT = 3  # earlier summaries that also enter squared, and times each parameter


@dataclass(frozen=True)
class Regressors:
    """The features of `size` regressions, one for each summary, and priors that pick among them."""

    basis: AdditiveBasis
    size: int

    def features(self, scores: Array, at: FeatureSites) -> Array:
        """For n runs, with their scaled summaries (n, size)."""
        products = softened(scores)[:, :, None] * at.inputs[:, None]
        return np.hstack([at.features, _by_summaries(scores), products.reshape(len(scores), -1)])

    def predict(self, coefficients: Array, scores: Array, at: FeatureSites) -> Array:
        """`features` times `coefficients`, as (..., size). `scores` broadcast against `at`."""
        first = at.features.shape[1]
        own, linked, crossed = np.split(coefficients, [first, first + 3 * self.size], axis=1)
        slopes = np.tensordot(softened(scores), crossed.reshape(self.size, self.size, -1), (-1, 1))
        interaction = np.einsum("...kp,...p->...k", slopes, at.inputs)
        return np.asarray(at.features @ own.T + _by_summaries(scores) @ linked.T + interaction)

    def mean_prior(self, linked: float = 1.0, bent: float = 1.0) -> RelevancePrior:
        """The arguments scale the first guesses at the effects of earlier summaries."""
        own = self.basis.terms(linear=1.0, curved=0.05)
        return self._prior(own, 0.005 * linked, 0.02 * linked, 0.003 * bent, 0.003 * bent)

    def variance_prior(self) -> RelevancePrior:
        own = self.basis.terms(linear=0.05, curved=0.02, brief=True)
        return self._prior(own, 0.003, 0.02, 0.003, 0.0)

    def _prior(self, own: FeatureGroups, *guesses: float) -> RelevancePrior:
        window, recent = self._within(WINDOW), self._within(RECENT)
        usable = [window, recent, recent, recent.repeat(self.basis.dimension, axis=1)]
        families = map(FeatureGroups.family, guesses, ([1] * mask.shape[1] for mask in usable))
        return RelevancePrior.of(FeatureGroups.joined(own, *families), self.size, np.hstack(usable))

    def _within(self, lag: int) -> Mask:
        return np.tri(self.size, k=-1) > np.tri(self.size, k=-1 - lag)


def _by_summaries(scores: Array) -> Array:
    """The scores come twice, so that the recent ones can have larger effects than the rest."""
    return np.concatenate([scores, scores, softened(scores) ** 2 - 1], axis=-1)
