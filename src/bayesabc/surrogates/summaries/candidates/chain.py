"""A chain of regressions: p(s | θ) = Πₖ p(sₖ | θ, s₁, …, sₖ₋₁).

Each link is heteroscedastic and has its own noise law. Earlier summaries enter its mean linearly,
squared, and times each parameter.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.density.location_scale import (
    LocationScale,
    Predictors,
    fit_location_scale,
)
from bayesabc.density.scaling import normal_scores, softened
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior
from bayesabc.surrogates.summaries.training import Training


@dataclass(frozen=True)
class Links:
    """The features by which each of `size` values may depend on those before it.

    Only the first `bent` enter other than linearly, or the features would outnumber the runs.
    """

    size: int
    bent: int
    dimension: int

    @classmethod
    def between(cls, size: int, dimension: int, most_bent: int) -> "Links":
        return cls(size, min(size - 1, most_bent), dimension)

    @property
    def terms(self) -> FeatureGroups:
        return FeatureGroups.joined(
            FeatureGroups.family(0.05, [1] * self.size),
            FeatureGroups.family(0.003, [1] * self.bent),
            FeatureGroups.family(0.003, [1] * (self.bent * self.dimension)),
        )

    @property
    def earlier(self) -> Mask:
        """For each value, which of the values come before it."""
        return np.tri(self.size, k=-1, dtype=bool)

    @property
    def usable(self) -> Mask:
        bent = self.earlier[:, : self.bent]
        return np.hstack([self.earlier, bent, bent.repeat(self.dimension, axis=1)])

    def features(self, values: Array, inputs: Array) -> Array:
        bent = softened(values[:, : self.bent])
        products = (bent[:, :, None] * inputs[:, None]).reshape(len(values), -1 if self.bent else 0)
        return np.hstack([values, bent**2 - 1, products])

    def effect(self, coefficients: Array, row: Array, inputs: Array) -> Array:
        """`features` times `coefficients`, as (size, n), for one row of values at many inputs."""
        bent = softened(row[: self.bent])
        own, by_input = np.split(coefficients, [self.size + self.bent], axis=1)
        slopes = bent @ by_input.reshape(self.size, self.bent, self.dimension)
        return np.asarray((own @ np.append(row, bent**2 - 1))[:, None] + slopes @ inputs.T)


@dataclass(frozen=True)
class Chain:
    values: Array
    links: Links
    regression: LocationScale

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        count, regression = at.features.shape[1], self.regression
        mean_by_point, mean_by_link = np.split(regression.mean_coefficients, [count], axis=1)
        by_point, by_link = np.split(regression.variance_coefficients, [count], axis=1)
        means, log_variances = mean_by_point @ at.features.T, by_point @ at.features.T
        return np.array(
            [
                regression.log_density(
                    row[:, None] - means - self.links.effect(mean_by_link, row, at.inputs),
                    log_variances + (by_link @ softened(row))[:, None],
                )
                for row in self.values[rows]
            ]
        )


def fit_chain(training: Training) -> Chain:
    return _fit(training, training.values)


def fit_chain_of_scores(training: Training) -> Chain:
    """Normal scores straighten summaries that no power does. The order is reversed, for variety."""
    return _fit(training, normal_scores(training.values)[:, ::-1])


def _fit(training: Training, all_values: Array) -> Chain:
    values, sites = all_values[training.rows], training.sites
    size = values.shape[1]
    links = Links.between(size, sites.inputs.shape[1], most_bent=6)
    mean = Predictors(
        np.hstack([sites.features, links.features(values, sites.inputs)]),
        RelevancePrior.of(
            FeatureGroups.joined(training.mean_terms, links.terms), size, links.usable
        ),
    )
    variance_terms = FeatureGroups.joined(
        training.variance_terms, FeatureGroups.family(0.01, [1] * size)
    )
    variance = Predictors(
        np.hstack([sites.features, softened(values)]),
        RelevancePrior.of(variance_terms, size, links.earlier),
    )
    regression = fit_location_scale(mean, variance, values.T, training.weights)
    return Chain(all_values, links, regression)
