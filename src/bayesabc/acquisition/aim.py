"""The threshold that the design aims at, which need not be the posterior's.

Far below the discrepancies, the paper's losses are dominated by the height of the posterior's peak,
which normalising removes. Aiming higher spreads the runs over the flanks, which set its shape.
"""

from dataclasses import replace

import numpy as np

from bayesabc.surrogates.belief import Belief

# The lowest aim, in predictive sds above the mean discrepancy at the best simulated point.
SOFT = 0.5
STRICT = -6.0  # binds only when the threshold is out of reach, where runs would be wasted


def aimed(belief: Belief, soft: bool) -> Belief:
    mean, variance = belief.process.moments(belief.process.points)
    spread = np.sqrt(variance + belief.process.noise_variance)
    floor = float(np.min(mean + (SOFT if soft else STRICT) * spread))
    return replace(belief, level=max(belief.level, floor))
