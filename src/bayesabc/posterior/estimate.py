"""The two point estimates of the ABC posterior, and their Bayes risks."""

from collections.abc import Callable

import numpy as np

from bayesabc._arrays import Array
from bayesabc.sampling.hamiltonian import guided_draws
from bayesabc.sampling.nodes import draw_population, place_nodes
from bayesabc.sampling.population import Population, move
from bayesabc.sampling.ridges import continued
from bayesabc.sampling.weights import resample
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.pointwise import MAD, VARIANCE, Loss
from bayesabc.surrogates.protocol import Likelihood, Surrogate

ESTIMATORS: dict[str, Callable[[Likelihood], Array]] = {
    "mean": lambda at: at.log_mean(),
    "median": lambda at: at.log_quantile(0.5),
}
LOSSES: dict[str, Loss] = {"variance": VARIANCE, "mad": MAD}
POPULATION, GUIDED_POPULATION = 4000, 1000
RENEWAL = 3.0
MAY_STAY = 0.1  # of the population: how many draws may repeat a member of it, which saves sweeps


class Sampler:
    """Finds the modes once; each later draw refreshes that population with Metropolis moves."""

    def __init__(self, belief: Belief[Surrogate], estimator: str, rng: np.random.Generator) -> None:
        self._belief, self._estimator = belief, estimator
        target = belief.density(ESTIMATORS[estimator])
        domain = belief.domain(rng)
        self._guide = domain.guide
        size = POPULATION if domain.guide is None else GUIDED_POPULATION
        self.population = draw_population(target, domain, size, 1.5, rng)
        self._has_ridges = domain.starts is not None

    def draw(self, size: int, rng: np.random.Generator) -> Population:
        target, box = self._belief.density(ESTIMATORS[self._estimator]), self._belief.prior.box
        count = max(size, POPULATION // 2)  # so that a small sample is the start of a larger one
        if self._guide is not None:
            return guided_draws(target, self._guide, count, rng, self.population.points, 1)[:size]
        if self._has_ridges:
            return continued(self.population, target, box, count, rng)[:size]
        copies = self.population[resample(np.ones(POPULATION), count, rng)]
        moved = move(copies, target, box, RENEWAL, rng, may_stay=int(MAY_STAY * POPULATION))
        return moved[rng.permutation(count)[:size]]


def log_bayes_risk(belief: Belief[Surrogate], loss: Loss, rng: np.random.Generator) -> float:
    """The loss of the unnormalised posterior, integrated over the working coordinates."""
    surface = belief.density(lambda at: at.log_loss(loss), loss.power)
    nodes = place_nodes(surface, belief.domain(rng), rng, cells=100**2, samples=4000, renewal=0)
    return nodes.log_integral
