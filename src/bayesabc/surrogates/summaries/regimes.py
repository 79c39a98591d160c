"""Runs that end in another way altogether than the data did, such as an epidemic that dies out.

For any set A of outputs that holds the data, the likelihood is P(A | θ) times the density given A.
So the other runs can be set aside like failures, and the rest modelled alone.
"""

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.gp.low_rank import spaced

EVEN_SPLIT = 0.75  # the share of a uniform's variance that its best split explains
LEAST_KEPT = 0.2  # of the runs
MARGIN = 0.5  # sds of the data's regime that must lie between them and the cut
MOST_STATISTICS = 60  # that are tried; the cost is quadratic


def propose_regime(statistics: Array, smoother: Array) -> Mask | None:
    """The runs on the data's side of the clearest gap, if the parameters leave any unexplained.

    The last row of `statistics` (n + 1, k) is the data's. `smoother` (n, r) has orthonormal columns
    that span smooth functions of the parameters.
    """
    statistics = _logged(statistics[:, spaced(statistics.shape[1], MOST_STATISTICS)])
    values, observed = statistics[:-1], statistics[-1]
    cuts = _two_means_cuts(values)
    sides = (values > cuts) == (observed > cuts)
    noise, splits = (_unexplained(part, smoother) for part in (values, sides.astype(float)))
    explained = (splits.T @ noise) ** 2  # the share of each statistic's noise, by each split
    counts = np.maximum(sides.sum(axis=0), 1)
    means = (sides * values).sum(axis=0) / counts
    sds = np.sqrt((sides * (values - means) ** 2).sum(axis=0) / counts)
    has_gap = np.diag(explained) > EVEN_SPLIT
    holds_data = np.abs(observed - cuts) > MARGIN * sds
    leaves_enough = (counts >= LEAST_KEPT * len(values)) & (counts < len(values))
    clear = has_gap & holds_data & leaves_enough
    if not clear.any():
        return None
    # A regime shows in many summaries at once, which a mere yes or no does not.
    return np.asarray(sides[:, np.argmax(np.where(clear, explained.sum(axis=1), -1))])


def _logged(statistics: Array) -> Array:
    """Amounts on the log scale, with zero one step below the smallest."""
    smallest = np.where(statistics > 0, statistics, np.inf).min(axis=0)
    amounts = (statistics.min(axis=0) >= 0) & np.isfinite(smallest)
    logged = statistics / (np.abs(statistics).max(axis=0) + 1e-300)
    logged[:, amounts] = np.log(statistics[:, amounts] + smallest[amounts])
    return np.asarray(logged)


def _two_means_cuts(values: Array) -> Array:
    """For each column, the cut that leaves the least variance within the two sides (Otsu 1979)."""
    ordered, count = np.sort(values, axis=0), len(values)
    sizes = np.arange(1, count)[:, None]
    below = np.cumsum(ordered - ordered.mean(axis=0), axis=0)[:-1]
    best, columns = np.argmax(below**2 / (sizes * (count - sizes)), axis=0), range(values.shape[1])
    return np.asarray((ordered[best, columns] + ordered[best + 1, columns]) / 2)


def _unexplained(values: Array, smoother: Array) -> Array:
    """Residuals of unit length, or zero where the fit is exact."""
    residuals = values - smoother @ (smoother.T @ values)
    return np.asarray(residuals / (np.linalg.norm(residuals, axis=0) + 1e-9))
