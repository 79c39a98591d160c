"""Greedy batches from a pool of candidates, for surrogates whose criteria have no gradient.

The candidates are draws from where the loss lies, and steps outward from them. They stay close
to the posterior: a run far away has great leverage on a fitted shape, but only if that shape
is exactly right.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.acquisition.confidence_bound import exploration
from bayesabc.gp.prior import add_product
from bayesabc.sampling.nodes import Domain, draw_population
from bayesabc.sampling.weights import log_sum, normalise, plausible_fall
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.pointwise import ALL, Loss
from bayesabc.surrogates.protocol import Surrogate

# Draws over which the loss is integrated, and further candidates. A batch's time grows as the
# square of their sum.
NODES, STEPS = 250, 350
STEP_LENGTHS = (0.2, 1.3)  # times the difference of two nodes
RENEWAL = 0.8  # jumps of the sampler for each node; more would leave fewer of them repeated
SCREENED = 12  # candidates whose gain is computed in full


class Pool:
    """Points, and their GP covariance as runs become pending. The nodes come first."""

    def __init__(
        self,
        loss: Loss,
        belief: Belief[Surrogate],
        points: Array,
        log_volumes: Array,
    ) -> None:
        self.points, self._loss = points, loss
        self.available = np.ones(len(points), dtype=bool)
        self._nodes = len(log_volumes)
        self._covariance, self._noise = belief.surrogate.joint(points)
        self._initial = np.maximum(np.diag(self._covariance), 1e-10 * self._noise)
        self._everywhere = belief.surrogate.pointwise(points)
        self._at_nodes = belief.surrogate.pointwise(points[: self._nodes])
        self._log_priors = belief.log_weight(points)
        self._log_factors = loss.power * self._log_priors
        self._log_weights = log_volumes + self._log_factors[: self._nodes]
        self._log_chances = belief.log_success(points)
        self._beta = exploration(*belief.run_table.points.shape)

    @classmethod
    def gather(
        cls,
        loss: Loss,
        belief: Belief[Surrogate],
        domain: Domain,
        pending: Array,
        count: int,
        rng: np.random.Generator,
    ) -> Self:
        # The root of the loss spreads the nodes as widely as the posterior itself.
        surface = belief.density(lambda at: at.log_gain(loss, ALL, ALL) / loss.power)
        drawn = draw_population(surface, domain, NODES, RENEWAL, rng)
        nodes = np.clip(snap(drawn.points), *domain.box.T)
        stepped = _steps_from(nodes, STEPS + 4 * count, rng)
        lowest = np.median(drawn.log_densities) - plausible_fall(belief.prior.dimension)
        points = np.vstack([nodes, stepped[surface(stepped) > lowest], pending])
        points = belief.prior.centred(points)
        pool = cls(loss, belief, points, -drawn.log_densities)
        pool.available &= belief.prior.allows(points)
        for index in range(len(points) - len(pending), len(points)):
            pool.take(index)
        return pool

    def take(self, index: int) -> None:
        """Make the point pending."""
        column = self._covariance[:, [index]] / np.sqrt(self._predictive_variances[index])
        self._covariance = add_product(self._covariance, column, column, -1.0)
        self.available &= (self.points != self.points[index]).any(axis=1)

    def integrated_gains(self) -> Array:
        """EIV or EIMAD: exact for the candidates that are best when gains are taken as linear."""
        nodes = slice(self._nodes)
        remaining = self._remaining[nodes]
        # The share of each node's variance that a run at each point would remove.
        falls = self._covariance[:, nodes] ** 2 / self._predictive_variances[:, None]
        falls /= self._initial[nodes]
        # A node's gain per unit of that, as it would be for a run at the node itself.
        own = np.clip(np.diag(falls), 1e-12 * remaining, remaining)
        chords = normalise(self._log_gains(own) - np.log(own))
        rough = np.where(self.available, np.exp(self._log_chances) * (falls @ chords), -1)
        best = np.argsort(-rough, kind="stable")[:SCREENED]
        scores = np.full(len(rough), -np.inf)
        gains = self._log_gains(np.clip(falls[best], 1e-12 * remaining, remaining))
        scores[best] = log_sum(gains) + self._log_chances[best]
        return scores

    def expected_losses(self) -> Array:
        """MAXV or MAXMAD."""
        remaining = self._remaining
        losses = self._everywhere.log_gain(self._loss, remaining, remaining)
        return self._log_factors + losses

    def confidence_bounds(self) -> Array:
        """LCB, as an upper quantile of the posterior."""
        optimistic = self._everywhere.log_optimistic(self._beta * np.sqrt(self._remaining))
        return np.asarray(self._log_priors - self._log_priors.max() + optimistic)

    @property
    def _remaining(self) -> Array:
        """The share of each point's GP variance that the pending runs will leave."""
        return np.asarray(np.clip(np.diag(self._covariance) / self._initial, 1e-9, 1))

    @property
    def _predictive_variances(self) -> Array:
        return np.asarray(self._remaining * self._initial + self._noise)

    def _log_gains(self, falls: Array) -> Array:
        remaining = self._remaining[: self._nodes]
        return self._log_weights + self._at_nodes.log_gain(self._loss, remaining, falls)


def _steps_from(nodes: Array, count: int, rng: np.random.Generator) -> Array:
    """Steps along differences of nodes follow the posterior's shape, and go a little beyond it."""
    origin, towards, away = nodes[rng.integers(len(nodes), size=(3, count))]
    return snap(origin + rng.uniform(*STEP_LENGTHS, (count, 1)) * (towards - away))


def from_pool(pool: Pool, score: Callable[[Pool], Array], count: int) -> Array:
    chosen = []
    for _ in range(count):
        if not pool.available.any():  # a batch larger than the pool repeats points
            pool.available[:] = True
        usable = np.flatnonzero(pool.available)
        chosen.append(usable[np.argmax(score(pool)[usable])])
        pool.take(chosen[-1])
    return np.asarray(pool.points[chosen])
