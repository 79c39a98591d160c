"""LCB, the rule of BOLFI (Gutmann and Corander 2016), extended to any prior.

Under a uniform prior, minimising m − βs is maximising the Φ(β)-quantile of the unnormalised
posterior, whatever the threshold (the paper's proposition 6.1). The quantile is what is maximised
here, since it also knows what to do under other priors. Pending runs shrink s.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.acquisition.candidates import POLISHED, predicted_candidates, with_gradient
from bayesabc.gp.probit import inverse_mills_ratio
from bayesabc.gp.process import GaussianProcess, Moments
from bayesabc.gp.stationary import gradient
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.level import LevelSurrogate


def exploration(runs: int, dimension: int) -> float:
    """β = √(2 log(t^(p/2 + 2) π² / 3δ)) with δ = 0.1, after Srinivas et al. (2010)."""
    return float(np.sqrt((dimension + 4) * np.log(runs) + 2 * np.log(np.pi**2 / 0.3)))


@dataclass(frozen=True)
class ConfidenceBound:
    belief: Belief[LevelSurrogate]
    beta: float
    log_weights: Array
    process: GaussianProcess
    candidates: Moments

    @classmethod
    def start(cls, belief: Belief[LevelSurrogate], rng: np.random.Generator) -> Self:
        at = predicted_candidates(belief, rng)
        beta = exploration(*belief.run_table.points.shape)
        return cls(belief, beta, belief.log_weight(at.points), belief.surrogate.process, at)

    def shortlist(self) -> Array:
        scores = self.log_weights + special.log_ndtr(self._score(self.candidates))
        return self.candidates.points[np.argsort(-scores, kind="stable")[:POLISHED]]

    def score(self, points: Array) -> Array:
        return self.evaluate(points)[0]

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        at = self.process.predict(points)
        score = self._score(at)
        by_mean = -inverse_mills_ratio(score) / np.sqrt(self.belief.surrogate.noise)
        by_variance = -by_mean * self.beta / (2 * np.sqrt(at.variance))
        weights, slopes = with_gradient(self.belief.smooth_log_weight, points)
        gradients = slopes + gradient(self.process, at, by_mean, by_variance)
        return weights + special.log_ndtr(score), gradients

    def after(self, point: Array) -> Self:
        candidates = self.process.carry_over(self.candidates, point)
        return replace(self, process=self.process.with_pending(point), candidates=candidates)

    @cached_property
    def _level(self) -> float:
        """Under a uniform prior, a threshold low enough that no quantile rounds to one."""
        if np.ptp(self.log_weights) > 0:
            return self.belief.surrogate.level
        return min(self.belief.surrogate.level, float(self._bound(self.candidates).min()))

    def _bound(self, at: Moments) -> Array:
        return at.mean - self.beta * np.sqrt(at.variance)

    def _score(self, at: Moments) -> Array:
        return np.asarray((self._level - self._bound(at)) / np.sqrt(self.belief.surrogate.noise))
