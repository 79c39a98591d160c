"""The threshold that the design aims at, which need not be the posterior's.

Far below the discrepancies, the paper's losses are dominated by the height of the posterior's peak,
which normalising removes. Aiming higher spreads the runs over the flanks, which set its shape. But
while the GP overstates the noise at the peak, as it does on a narrow cone, runs are needed there.
"""

import numpy as np

from bayesabc.gp.process import GaussianProcess

# The lowest aim, in predictive sds above the mean discrepancy at the best simulated point.
SOFT = -0.25  # two runs in five reach it there; aiming higher leaves the peak without runs
STRICT = -6.0  # binds only when the threshold is out of reach, where runs would be wasted
CONFIRMATIONS = 3  # runs a whole sd below the best prediction, which show that its noise is real
# Under the focused GP the flanks teach about the peak through the fitted shape, so the aim comes
# down as the shape's misfit on the flanks, in noise sds, goes up.
MISFITS, AIMS = (0.35, 0.65), (SOFT, -1.2)


def lowest_aim(process: GaussianProcess, noise: float, misfit: float, soft: bool) -> float:
    mean, variance = process.fitted
    confirms = process.values < mean.min() - np.sqrt(noise)
    sds = STRICT
    if soft and confirms.sum() >= CONFIRMATIONS:
        sds = float(np.interp(misfit, MISFITS, AIMS))
    return float(np.min(mean + sds * np.sqrt(variance + noise)))
