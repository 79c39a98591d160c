"""A reference for a model with no likelihood: ABC on learned statistics, with an adjustment.

A few rounds truncate the prior to where a mixture-density network puts the posterior. A last
network's means and sds then pick the simulations nearest to the observation. Each of these moves to
the same marginal quantiles under the observation as it has under its own summaries (Rodrigues,
Prangle and Sisson 2018), which cancels the errors that the network makes throughout that
neighbourhood. The networks see the parameters' normal scores under the prior.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model
from benchmarks.models.neural.client import Neural

ROUNDS = ((15_000, 700), (15_000, 700), (20_000, 900), (150_000, 6500))  # runs, training steps
LEFT_OUT = 5e-4  # of the network's posterior, by each truncation, before the margin
MARGIN = 1.0  # in log likelihood


@dataclass(frozen=True)
class Mixture:
    """Gaussian components: weights (k,), means (k, p), square roots of covariances (k, p, p)."""

    weights: Array
    means: Array
    roots: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        which = rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())
        noise = rng.standard_normal((count, self.means.shape[1]))
        return self.means[which] + np.einsum("nij,nj->ni", self.roots[which], noise)

    def log_ratio(self, scores: Array) -> Array:
        """The log of the density over the prior's, up to a constant."""
        terms = [
            np.log(weight + 1e-300)
            - np.linalg.slogdet(root)[1]
            - (((scores - mean) @ np.linalg.inv(root).T) ** 2).sum(axis=1) / 2
            for weight, mean, root in zip(self.weights, self.means, self.roots, strict=True)
        ]
        return np.logaddexp.reduce(terms) + (scores**2).sum(axis=1) / 2


@dataclass(frozen=True)
class Marginals:
    """A mixture for each of n runs: weights (n, k), means and sds (n, k, p)."""

    weights: Array
    means: Array
    sds: Array

    def moments(self) -> tuple[Array, Array]:
        weights = self.weights[..., None]
        mean = (weights * self.means).sum(axis=1)
        variance = (weights * (self.sds**2 + (self.means - mean[:, None]) ** 2)).sum(axis=1)
        return mean, np.sqrt(variance)

    def levels(self, scores: Array) -> Array:
        standard = (scores[:, None] - self.means) / self.sds
        return (self.weights[..., None] * special.ndtr(standard)).sum(axis=1)


def _truncated_prior(
    model: Model, posterior: Mixture | None, count: int, rng: np.random.Generator
) -> Array:
    """Normal scores of draws from the prior, where the likelihood is not negligible."""
    dimension = len(model.prior)
    axes, low, high, floor = np.eye(dimension), 0.0, 1.0, -np.inf
    if posterior is not None:
        draws = posterior.draw(50_000, rng)
        ratios = posterior.log_ratio(draws)
        floor = np.quantile(ratios, LEFT_OUT) - MARGIN
        # The prior is uniform in its levels, so a box around the region there is a proposal.
        inside = special.ndtr(draws[ratios > floor])
        boxes = [(a, inside @ a) for a in (axes, np.linalg.eigh(np.cov(inside.T))[1])]
        axes, turned = min(boxes, key=lambda box: np.ptp(box[1], axis=0).prod())
        slack = 0.05 * np.ptp(turned, axis=0)
        low, high = turned.min(axis=0) - slack, turned.max(axis=0) + slack
    found: list[Array] = []
    while sum(map(len, found)) < count:
        levels = rng.uniform(low, high, (50_000, dimension)) @ axes.T
        scores = special.ndtri(levels[((levels > 0) & (levels < 1)).all(axis=1)])
        if posterior is not None:
            scores = scores[posterior.log_ratio(scores) > floor]
        found.append(scores[model.allows(model.from_unit(special.ndtr(scores)))])
    return np.vstack(found)[:count]


def _fit(
    neural: Neural, scores: Array, summaries: Array, observed: Array, steps: int, seed: int
) -> tuple[Mixture, Marginals]:
    ranks = stats.rankdata(np.vstack([observed, summaries]), axis=0)
    features = special.ndtri(ranks / (len(ranks) + 1))
    centre, spread = scores.mean(axis=0), scores.std(axis=0)
    (weights, means, roots), (all_weights, all_means, all_sds) = neural.call(
        "mixture_network",
        features=features[1:],
        targets=(scores - centre) / spread,
        observed=features[0],
        steps=steps,
        seed=seed,
    )
    return (
        Mixture(weights, centre + spread * means, spread[:, None] * roots),
        Marginals(all_weights, centre + spread * all_means, spread * all_sds),
    )


def posterior_draws(model: Model, count: int, neural: Neural, rng: np.random.Generator) -> Array:
    posterior = None
    for runs, steps in ROUNDS:
        scores = _truncated_prior(model, posterior, runs, rng)
        summaries = model.simulate_each(model.from_unit(special.ndtr(scores)), rng)
        seed = int(rng.integers(2**31))
        posterior, marginals = _fit(neural, scores, summaries, model.observed, steps, seed)
    target = posterior.draw(200_000, rng)
    centre, spread = target.mean(axis=0), target.std(axis=0)
    means, sds = marginals.moments()
    distances = (((means - centre) / spread) ** 2 + 2 * np.log(sds / spread) ** 2).sum(axis=1)
    nearest = np.argsort(distances)[: 2 * count]  # the adjustment may push some past a constraint
    levels = np.clip(marginals.levels(scores)[nearest], 0, 1)
    moved = np.column_stack([np.quantile(t, u) for t, u in zip(target.T, levels.T, strict=True)])
    points = model.from_unit(special.ndtr(moved))
    return rng.permutation(points[model.allows(points)][:count])
