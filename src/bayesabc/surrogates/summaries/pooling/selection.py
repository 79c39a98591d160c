"""The few statistics that hold what the runs say of the parameters (Joyce and Marjoram 2008).

Each one more has to be learned from the same runs, so one that tells nothing new only adds error.
"""

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.density.scaling import normal_scores
from bayesabc.surrogates.summaries.training import MOST_SUMMARIES

SIGNIFICANCE = 0.03  # lenient, since a useless statistic costs less than the loss of a useful one


def telling(statistics: Array, points: Array, weights: Array) -> list[int]:
    """The first column, and then one by one whichever best predicts what is left of the points."""
    dimension, runs = points.shape[1], weights.sum() ** 2 / (weights**2).sum()
    clues, sought = (_centred(normal_scores(part), weights) for part in (statistics, points))
    faint, chosen = 1e-6 * (clues**2).sum(axis=0) + 1e-300, [0]
    while len(chosen) < min(max(MOST_SUMMARIES, 2 * dimension), statistics.shape[1]):
        taken = clues[:, chosen[-1]] / (np.linalg.norm(clues[:, chosen[-1]]) + 1e-300)
        clues, sought = (part - np.outer(taken, taken @ part) for part in (clues, sought))
        shares = ((np.linalg.qr(sought)[0].T @ clues) ** 2).sum(axis=0)
        shares /= (clues**2).sum(axis=0) + faint
        shares[chosen] = -1
        gain = -(runs - len(chosen) - dimension) * np.log1p(-shares.max())
        if len(chosen) >= dimension and gain < special.chdtri(dimension, SIGNIFICANCE):
            break
        chosen.append(int(shares.argmax()))
    return chosen


def _centred(values: Array, weights: Array) -> Array:
    return np.asarray((values - np.average(values, 0, weights)) * np.sqrt(weights)[:, None])
