"""The error of a posterior, against reference draws."""

import numpy as np

from bayesabc._arrays import Array

INNER_BINS = 12


def marginal_error(draws: Array, reference: Array) -> float:
    """The mean over parameters of the total variation between equally weighted draws (n, p).

    Twelve equal bins span the reference's central 99%, and each tail is one more.
    """
    distances = []
    for ours, theirs in zip(np.asarray(draws).T, np.asarray(reference).T, strict=True):
        edges = np.linspace(*np.quantile(theirs, [0.005, 0.995]), INNER_BINS + 1)
        first, second = (
            np.bincount(np.searchsorted(edges, side), minlength=INNER_BINS + 2) / len(side)
            for side in (ours, theirs)
        )
        distances.append(np.abs(first - second).sum() / 2)
    return float(np.mean(distances))
