"""The threshold that the design aims at, which need not be the posterior's.

Far below the discrepancies, the paper's losses are dominated by the height of the posterior's peak,
which normalising removes. Aiming higher spreads the runs over the flanks, which set its shape. But
while the GP overstates the noise at the peak, as it does on a narrow cone, runs are needed there.
"""

from dataclasses import replace

import numpy as np

from bayesabc.surrogates.belief import Belief

# The lowest aim, in predictive sds above the mean discrepancy at the best simulated point.
SOFT = -0.25  # two runs in five reach it there; aiming higher leaves the peak without runs
STRICT = -6.0  # binds only when the threshold is out of reach, where runs would be wasted
CONFIRMATIONS = 3


def aimed(belief: Belief, soft: bool) -> Belief:
    """The belief with its level raised to the aim, if it is below."""
    mean, variance = belief.process.moments(belief.process.points)
    spread = np.sqrt(variance + belief.process.noise_variance)
    # The noise at the peak is confirmed by runs that fall a whole sd below the best prediction.
    levels = belief.surrogate.to_level(belief.evidence.discrepancies)
    confirmed = (
        np.sum(levels < mean.min() - np.sqrt(belief.process.noise_variance)) >= CONFIRMATIONS
    )
    floor = float(np.min(mean + (SOFT if soft and confirmed else STRICT) * spread))
    return replace(belief, level=max(belief.level, floor))
