"""MAXV and MAXMAD: simulate where the pointwise loss expected after pending runs is largest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesabc._arrays import Array
from bayesabc.acquisition.candidates import POLISHED, predicted_candidates, with_gradient
from bayesabc.gp.process import GaussianProcess, Moments
from bayesabc.gp.stationary import gradient
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.owen import FAST
from bayesabc.surrogates.pointwise import Loss, Pointwise


@dataclass(frozen=True)
class LargestLoss:
    loss: Loss
    belief: Belief[LevelSurrogate]
    present: Pointwise
    """The belief at the candidates before any pending run."""
    log_weights: Array
    process: GaussianProcess
    """Conditioned on the pending runs, as is `candidates`."""
    candidates: Moments

    @classmethod
    def start(cls, loss: Loss, belief: Belief[LevelSurrogate], rng: np.random.Generator) -> Self:
        at = predicted_candidates(belief, rng)
        present = belief.surrogate.given(at.mean, at.variance)
        return cls(
            loss, belief, present, belief.log_weight(at.points), belief.surrogate.process, at
        )

    def shortlist(self) -> Array:
        scores = self.loss.log_expected(self.present, self.candidates.variance, FAST)
        scores += self.loss.power * self.log_weights
        return self.candidates.points[np.argsort(-scores, kind="stable")[:POLISHED]]

    def score(self, points: Array) -> Array:
        return self.evaluate(points)[0]

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        surrogate, power = self.belief.surrogate, self.loss.power
        now, later = surrogate.process.predict(points), self.process.predict(points)
        present = surrogate.given(now.mean, now.variance)
        loss = self.loss.log_expected_partials(present, later.variance)
        gradients = gradient(surrogate.process, now, -loss.by_gap, loss.by_variance)
        gradients += gradient(self.process, later, np.zeros(len(points)), loss.by_remaining)
        weights, slopes = with_gradient(self.belief.smooth_log_weight, points)
        return loss.value + power * weights, gradients + power * slopes

    def after(self, point: Array) -> Self:
        candidates = self.process.carry_over(self.candidates, point)
        return replace(self, process=self.process.with_pending(point), candidates=candidates)
