"""EIV and EIMAD: simulate where the loss, integrated over the parameters, should fall most."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.acquisition.candidates import on_edges, scatter, with_gradient
from bayesabc.gp.prior import add_product
from bayesabc.gp.process import GaussianProcess, Moments
from bayesabc.gp.stationary import gradient
from bayesabc.sampling.nodes import Nodes, place_nodes
from bayesabc.sampling.weights import log_sum, normalise
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.owen import FAST, OwenRule
from bayesabc.surrogates.pointwise import ALL, LARGEST_LOG, Loss, Pointwise

# Each of these trades time for a point nearer the best. `benchmarks/speed` measures what is lost.
GRID_CELLS = 50**2  # for one or two parameters, before thinning
NODES = 500  # of the integral
SCATTERED = 200  # candidates near the runs; as many lie on the edges for each further parameter
ON_NODES = 250  # candidates among the nodes, roughly
SCREENED = 24  # candidates that are scored in full
POLISHED = 3  # and that are then moved along the gradient


@dataclass(frozen=True)
class IntegratedGain:
    """The log of the fall in expected Bayes risk that one more run brings.

    Maximising this positive gain equals minimising EIV or EIMAD, and avoids their cancellation.
    A run at x lowers the GP variance at node θ by c(θ, x)² / (s²(x) + σ²), if it succeeds.
    """

    loss: Loss
    rule: OwenRule
    belief: Belief[LevelSurrogate]
    present: Pointwise
    """The belief at the nodes before any pending run."""
    log_weights: Array
    chances: Array
    """Of success, at the candidates."""
    process: GaussianProcess
    """Conditioned on the pending runs, as are the three fields below."""
    nodes: Moments
    candidates: Moments
    cross: Array
    """The covariance between candidates and nodes."""

    @classmethod
    def start(cls, loss: Loss, belief: Belief[LevelSurrogate], rng: np.random.Generator) -> Self:
        domain = belief.domain(rng)
        surface = belief.density(lambda at: at.log_gain(loss, ALL, ALL), loss.power)
        nodes = place_nodes(surface, domain, rng, cells=GRID_CELLS, samples=NODES, renewal=0.8)
        nodes = nodes.thinned(NODES, rng)
        on_nodes = snap(nodes.points[:: max(len(nodes.points) // ON_NODES, 1)])
        candidates = [
            scatter(belief, domain, SCATTERED, rng),
            on_edges(belief, domain, SCATTERED * (belief.prior.dimension - 1), rng),
            on_nodes[belief.prior.allows(on_nodes)],
        ]
        return cls.over(loss, belief, nodes, np.vstack(candidates), FAST)

    @classmethod
    def over(
        cls,
        loss: Loss,
        belief: Belief[LevelSurrogate],
        nodes: Nodes,
        candidates: Array,
        rule: OwenRule,
    ) -> Self:
        process = belief.surrogate.process
        at_nodes, at_candidates = process.predict(nodes.points), process.predict(candidates)
        log_weights = nodes.log_volumes + loss.power * belief.log_weight(nodes.points)
        present = belief.surrogate.given(at_nodes.mean, at_nodes.variance)
        cross = process.between(at_candidates, at_nodes)
        chances = np.exp(belief.log_success(candidates))
        return cls(
            loss,
            rule,
            belief,
            present,
            log_weights,
            chances,
            process,
            at_nodes,
            at_candidates,
            cross,
        )

    def shortlist(self) -> Array:
        """Screen every candidate in one matrix product, then score the best of them in full.

        The screen takes each node's gain as linear in its fall in variance, along the chord to the
        fall that a run at the node itself would bring.
        """
        run_variances = self.candidates.predictive_variance
        own_fall = self.nodes.variance**2 / self.nodes.predictive_variance
        chords = normalise(self._log_gains(own_fall) - np.log(own_fall))
        linear_gains = np.einsum("ij,ij,j->i", self.cross, self.cross, chords)
        rough = self.chances * linear_gains / run_variances
        best = np.argsort(-rough, kind="stable")[:SCREENED]
        scores = log_sum(self._log_gains(self._fall(self.cross[best], run_variances[best])))
        scores += np.log(np.maximum(self.chances[best], 1e-300))
        return self.candidates.points[best[np.argsort(-scores, kind="stable")[:POLISHED]]]

    def score(self, points: Array) -> Array:
        at = self.process.predict(points)
        fall = self._fall(self.process.between(at, self.nodes), at.predictive_variance)
        return log_sum(self._log_gains(fall)) + self.belief.log_success(points)

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        at = self.process.predict(points)
        cross = self.process.between(at, self.nodes)
        run_variances = at.predictive_variance
        fall = self._fall(cross, run_variances)
        values = log_sum(self._log_gains(fall))
        log_rates = self.loss.log_rate(self.present, self.nodes.variance - fall)
        by_fall = np.exp(np.minimum(self.log_weights + log_rates - values[:, None], LARGEST_LOG))
        by_variance = -(by_fall * fall).sum(axis=1) / run_variances
        by_cross = 2 * by_fall * cross / run_variances[:, None]
        by_mean = np.zeros(len(points))
        gradients = gradient(self.process, at, by_mean, by_variance, self.nodes, by_cross)
        log_chances, slopes = with_gradient(self.belief.log_success, points)
        return values + log_chances, gradients + slopes

    def after(self, point: Array) -> Self:
        nodes = self.process.carry_over(self.nodes, point)
        candidates = self.process.carry_over(self.candidates, point)
        cross = add_product(
            self.cross.copy(), candidates.whitened[:, -1:], nodes.whitened[:, -1:], -1.0
        )
        process = self.process.with_pending(point)
        return replace(self, process=process, nodes=nodes, candidates=candidates, cross=cross)

    def _fall(self, cross: Array, run_variances: Array) -> Array:
        """c(θ, x)² / (s²(x) + σ²), for each run and node. Rounding must not take all there is."""
        falls = cross**2 / run_variances[:, None]
        return np.asarray(np.minimum(falls, (1 - 1e-12) * self.nodes.variance))

    def _log_gains(self, fall: Array) -> Array:
        gains = self.loss.log_gain(self.present, self.nodes.variance, fall, self.rule)
        return self.log_weights + gains
