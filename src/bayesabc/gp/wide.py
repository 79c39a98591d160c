"""A GP for outputs of hundreds of inputs, which may be more than the runs.

Summed over the outputs, the covariance between inputs u and v, measured from the centre, is

    b·(1 + Σ wⱼuⱼvⱼ) + q·Σ wⱼ(uⱼ² − 1)(vⱼ² − 1) + a·κ(|√w(u − v)|/l) + noise.

Most of an output is linear, with a relevance wⱼ for each input. The second term bends each input by
itself, and the third bends them together. Both act only in the subspace of the most relevant
inputs. The noise is that of `gp/multioutput.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices
from bayesabc.gp.interface import LeftOutErrors, Process
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.multioutput import JITTER, EmulatedRuns

SCALARS = 7
WAVES = 1000  # random features of a sample path; its roughest are the ones that the runs miss
MOST_CURVED = 250  # no budget could show the curvature along more, and each costs time


class Sites(NamedTuple):
    features: Array
    """1, u, and u² − 1 in the subspace."""
    scaled: Array
    """√w·u/l in the subspace."""


@dataclass(frozen=True)
class WideKernel:
    kernel: Kernel
    vector: Array
    """log(a, b, q, τ², c, e₀, 1/l²), and then log w."""
    curved: Indices
    """The inputs of the subspace."""

    @classmethod
    def of(cls, kernel: Kernel, vector: Array) -> "WideKernel":
        most_relevant = np.argsort(-vector[SCALARS:], kind="stable")[:MOST_CURVED]
        return cls(kernel, vector, np.sort(most_relevant))

    @cached_property
    def scalars(self) -> Array:
        return np.asarray(np.exp(self.vector[:SCALARS]))

    @cached_property
    def relevances(self) -> Array:
        return np.asarray(np.exp(self.vector[SCALARS:]))

    @cached_property
    def stretches(self) -> Array:
        """√w/l in the subspace."""
        return np.asarray(np.sqrt(self.scalars[-1] * self.relevances[self.curved]))

    @cached_property
    def weights(self) -> Array:
        """The variances of the features' coefficients."""
        _, linear, bent = self.scalars[:3]
        shares = self.relevances
        return np.concatenate([[linear], linear * shares, bent * shares[self.curved]])

    def sites(self, inputs: Array) -> Sites:
        curved = inputs[:, self.curved]
        features = np.column_stack([np.ones(len(inputs)), inputs, curved**2 - 1])
        return Sites(features, self.stretches * curved)

    def parts(self, by_feature: Array) -> list[Array]:
        """Its last axis split into the linear and the bent features."""
        return np.split(by_feature[..., 1:], [len(self.relevances)], axis=-1)

    def smooth(self, left: Sites, right: Sites) -> Array:
        factors = np.full(len(left.scaled), self.scalars[0]), np.ones(len(right.scaled))
        return self.kernel.between(left.scaled, right.scaled, *factors)

    def between(self, left: Sites, right: Sites) -> Array:
        return np.asarray(
            self.smooth(left, right) + (left.features * self.weights) @ right.features.T
        )

    def nugget(self, excess: Array, variances: Array) -> Array:
        noise, roughness, onset = self.scalars[3:6]
        return np.asarray(noise + roughness * excess**2 / (excess + onset) + JITTER * variances)


class WideProcess(Process):
    """Variances sum over the outputs."""

    def __init__(self, prior: WideKernel, runs: EmulatedRuns) -> None:
        self.prior, self.runs = prior, runs
        self._sites = self._sites_at(runs.points)
        gram = prior.between(self._sites, self._sites)
        self._nugget = prior.nugget(runs.excess, np.diag(gram))
        gram.flat[:: len(gram) + 1] += self._nugget
        self._whitening = linalg.lapack.dtrtri(linalg.cholesky(gram, lower=True), lower=1)[0]

    @property
    def noise(self) -> float:
        return float(self.prior.scalars[3])

    def given(self, runs: EmulatedRuns) -> "WideProcess":
        """For other runs, and tuned as before."""
        return WideProcess(self.prior, runs)

    def means(self, points: Array) -> Array:
        sites = self._sites_at(points)
        smooth = self.prior.smooth(sites, self._sites)
        return np.asarray(smooth @ self._coefficients + sites.features @ self._terms)

    def pulled_back(self, points: Array, pull: Callable[[Array], Array]) -> Array:
        """The gradient (n, p) of a function of the means, given its gradient (n, d) in them."""
        sites, runs = self._sites_at(points), self._sites.scaled
        smooth = self.prior.smooth(sites, self._sites)
        pulls = pull(smooth @ self._coefficients + sites.features @ self._terms)
        slopes = self.prior.kernel.slope(sites.scaled, runs, smooth)
        slopes *= pulls @ self._coefficients.T
        by_scaled = 2 * (slopes.sum(axis=1, keepdims=True) * sites.scaled - slopes @ runs)
        return self._by_inputs(sites, pulls @ self._terms.T, by_scaled)

    def slopes(self, point: Array) -> Array:
        """Of the means at one point (p, d)."""
        return np.asarray(self._cross_slopes(point) @ self._coefficients)

    def slope_covariance(self, point: Array) -> Array:
        """(p, p)."""
        prior, here = self.prior, self._sites_at(point[None])
        bend = -2 * prior.kernel.slope(here.scaled, here.scaled, prior.smooth(here, here)).item()
        variances, bent = prior.parts(prior.weights.copy())
        curved = here.scaled[0] / prior.stretches
        variances[prior.curved] += 4 * curved**2 * bent + bend * prior.stretches**2
        explained = self._cross_slopes(point) @ self._whitening.T
        return np.asarray(np.diag(variances) - explained @ explained.T)

    def moments(self, points: Array) -> tuple[Array, Array]:
        sites = self._sites_at(points)
        prior = self.prior.scalars[0] + sites.features**2 @ self.prior.weights
        variances = prior - (self._whitened(sites) ** 2).sum(axis=1)
        return self.means(points), np.maximum(variances, JITTER * prior)

    def covariance(self, left: Array, right: Array) -> Array:
        first, second = self._sites_at(left), self._sites_at(right)
        explained = self._whitened(first) @ self._whitened(second).T
        return np.asarray(self.prior.between(first, second) - explained)

    def deviations(
        self, count: int, rng: np.random.Generator
    ) -> Callable[[Array, np.random.Generator, bool], Array]:
        """A function that gives so many draws (n, count) of the GP less its mean, at any points,
        perhaps with the noise: draws from the prior, less their own fit (Wilson et al. 2020)."""
        prior = self.prior
        frequencies = prior.kernel.frequencies((len(prior.curved), WAVES), rng)
        phases = rng.uniform(0, 2 * np.pi, WAVES)
        heights = np.sqrt(2 * prior.scalars[0] / WAVES) * rng.standard_normal((WAVES, count))
        terms = np.sqrt(prior.weights)[:, None] * rng.standard_normal((len(prior.weights), count))

        def unfitted(sites: Sites) -> Array:
            return np.asarray(
                np.cos(sites.scaled @ frequencies + phases) @ heights + sites.features @ terms
            )

        noises = np.sqrt(self._nugget)[:, None] * rng.standard_normal((len(self._nugget), count))
        fit = self._whitening.T @ (self._whitening @ (unfitted(self._sites) + noises))

        def at(points: Array, rng: np.random.Generator, with_noise: bool) -> Array:
            sites = self._sites_at(points)
            draws = unfitted(sites) - prior.between(sites, self._sites) @ fit
            return np.asarray(
                draws + with_noise * np.sqrt(self.noise) * rng.standard_normal(draws.shape)
            )

        return at

    def leave_one_out(self) -> LeftOutErrors:
        variances = 1 / (self._whitening**2).sum(axis=0)
        return LeftOutErrors(self._coefficients * variances[:, None], variances)

    def left_out_means(self, values: Array) -> Array:
        """Any other values (t, d) at the runs, each as the other runs predict it."""
        solved = self._whitening.T @ (self._whitening @ (values - values[0]))
        return np.asarray(values - solved / (self._whitening**2).sum(axis=0)[:, None])

    @cached_property
    def _coefficients(self) -> Array:
        return np.asarray(self._whitening.T @ (self._whitening @ self.runs.values))

    @cached_property
    def _terms(self) -> Array:
        """The features' coefficients."""
        return np.asarray(
            self.prior.weights[:, None] * (self._sites.features.T @ self._coefficients)
        )

    def _sites_at(self, points: Array) -> Sites:
        return self.prior.sites(points - self.runs.centre)

    def _cross_slopes(self, point: Array) -> Array:
        """Of the covariances with the runs (p, t)."""
        prior, here, runs = self.prior, self._sites_at(point[None]), self._sites
        slopes = prior.kernel.slope(here.scaled, runs.scaled, prior.smooth(here, runs))
        by_scaled = 2 * slopes.T * (here.scaled - runs.scaled)
        return self._by_inputs(here, runs.features * prior.weights, by_scaled).T

    def _by_inputs(self, sites: Sites, by_features: Array, by_scaled: Array) -> Array:
        prior = self.prior
        slopes, by_bent = prior.parts(by_features)
        curved = sites.scaled / prior.stretches
        slopes[:, prior.curved] += 2 * curved * by_bent + prior.stretches * by_scaled
        return slopes

    def _whitened(self, sites: Sites) -> Array:
        return np.asarray(self.prior.between(sites, self._sites) @ self._whitening.T)
