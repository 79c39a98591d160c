"""Where to simulate next."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from bayesabc._arrays import Array
from bayesabc.acquisition.confidence_bound import ConfidenceBound
from bayesabc.acquisition.greedy import Greedy
from bayesabc.acquisition.integrated import IntegratedGain
from bayesabc.acquisition.largest_loss import LargestLoss
from bayesabc.acquisition.prior_draws import prior_draws
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.pointwise import MAD, VARIANCE

Rule: TypeAlias = Callable[[Belief, Array, int, np.random.Generator], Array]
"""Maps (belief, pending points, n, generator) to n new points."""

RULES: dict[str, Rule] = {
    "eiv": Greedy(partial(IntegratedGain.start, VARIANCE)),
    "eimad": Greedy(partial(IntegratedGain.start, MAD)),
    "maxv": Greedy(partial(LargestLoss.start, VARIANCE)),
    "maxmad": Greedy(partial(LargestLoss.start, MAD)),
    "lcb": Greedy(ConfidenceBound.start),
    "rand": prior_draws,
}
