"""The acquisition rules by name, and the way each is maximised under each surrogate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array
from bayesabc.acquisition.confidence_bound import ConfidenceBound
from bayesabc.acquisition.exploration import are_exploring, exploring_points
from bayesabc.acquisition.greedy import Greedy
from bayesabc.acquisition.integrated import IntegratedGain
from bayesabc.acquisition.largest_loss import LargestLoss
from bayesabc.acquisition.pool import Pool, from_pool
from bayesabc.acquisition.prior_draws import prior_draws
from bayesabc.surrogates.belief import Belief, Method
from bayesabc.surrogates.pointwise import MAD, VARIANCE, Loss
from bayesabc.surrogates.protocol import Surrogate


@dataclass(frozen=True)
class Rule:
    loss: Loss
    by_gradient: Greedy
    """For the global GP, whose criteria have gradients."""
    score: Callable[[Pool], Array]
    """For the others, which choose among candidates."""


RULES: dict[str, Rule | None] = {
    "eiv": Rule(VARIANCE, Greedy(partial(IntegratedGain.start, VARIANCE)), Pool.integrated_gains),
    "eimad": Rule(MAD, Greedy(partial(IntegratedGain.start, MAD)), Pool.integrated_gains),
    "maxv": Rule(VARIANCE, Greedy(partial(LargestLoss.start, VARIANCE)), Pool.expected_losses),
    "maxmad": Rule(MAD, Greedy(partial(LargestLoss.start, MAD)), Pool.expected_losses),
    "lcb": Rule(VARIANCE, Greedy(ConfidenceBound.start), Pool.confidence_bounds),
    "rand": None,
}


@dataclass(frozen=True)
class Request:
    """A batch that is wanted."""

    pending: Array
    """The points of the runs that are under way."""
    first_id: int
    size: int
    soft: bool
    """The option `soft_design`."""


def method_for_design(method: Method, name: str) -> Method:
    """The model under which this rule chooses runs. The MAD has no lookahead under `summaries`."""
    if (rule := RULES[name]) is None or rule.loss != MAD:
        return method
    if method.kind.needs_observed:
        raise ValueError(
            f'`acquisition` is "{name}", which {wording.setting("surrogate", method.surrogate)} '
            'does not support. Choose "eiv", "maxv", "lcb" or "rand", or another surrogate.'
        )
    return replace(method, uses_summaries=False)


def choose(
    name: str, belief: Belief[Surrogate], request: Request, rng: np.random.Generator
) -> Array:
    """The next points (size, p)."""
    if (rule := RULES[name]) is None:
        return prior_draws(belief.prior, request.size, rng)
    belief = replace(belief, surrogate=belief.surrogate.aimed(request.soft))
    if (smooth := belief.surrogate.with_gradients) is not None:
        plain = Belief(belief.prior, belief.run_table, smooth, belief.success, belief.memory)
        return rule.by_gradient(plain, request.pending, request.size, rng)
    domain = belief.domain(rng)
    exploring = are_exploring(request.first_id + np.arange(request.size))
    points = np.empty((request.size, belief.prior.dimension))
    points[exploring] = exploring_points(belief, domain, request.pending, exploring.sum(), rng)
    count, pending = int((~exploring).sum()), request.pending
    if count:
        pool = Pool.gather(rule.loss, belief, domain, pending, count, rng)
        points[~exploring] = from_pool(pool, rule.score, count)
    return points
