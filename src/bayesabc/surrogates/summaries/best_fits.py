"""Where the emulated summaries come closest to the data.

With little noise the posterior is a needle, which a sampler finds only if it is told where to look.
"""

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.gp.low_rank import spaced
from bayesabc.surrogates.summaries.gaussian import SummarySurrogate

STARTS, STEPS = 6, 6  # the sampler needs only to be near a mode, not at it
NUDGE = 1e-5  # for finite differences


def best_fits(emulated: SummarySurrogate, box: Array) -> Array:
    """Gauss–Newton from several runs, with the gaps in noise sds."""
    runs, dimension = emulated.points, len(box)
    points = runs[spaced(len(runs), STARTS)]
    nudges = NUDGE * np.eye(dimension + 1, dimension, k=-1)
    # No step goes much further than the runs are spread, where the emulator knows nothing.
    damping = np.diag(0.1 / (runs.var(axis=0) + NUDGE**2))
    for _ in range(STEPS):
        around = (nudges[:, None] + points).reshape(-1, dimension)
        gaps = emulated.moments(around)[0].reshape(dimension + 1, len(points), -1)
        slopes = (gaps[1:] - gaps[0]).swapaxes(0, 1) / NUDGE
        steps = np.linalg.pinv(slopes @ slopes.mT + damping) @ (slopes @ gaps[0][:, :, None])
        points = np.clip(points - steps[:, :, 0], *box.T)
    return np.clip(snap(points), *box.T)
