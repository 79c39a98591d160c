"""Equinor's ES-MDA, in the prior's normal scores. It is told the size of the error."""

from itertools import product

import numpy as np

from bayesabc._arrays import Array
from benchmarks.fields.case import Case

# The number of assimilations, and the factor by which the inflation falls from each to the next.
SETTINGS = [(1, 1), *product((2, 3, 4, 5, 10), (1, 3))]


def ensemble(case: Case, assimilations: int, fall: float, seed: int) -> Array:
    from iterative_ensemble_smoother import ESMDA

    rng, count = np.random.default_rng(seed), case.observed.size
    variances = np.full(count, case.sd_at(case.params(case.truth)) ** 2)
    inflations = float(fall) ** -np.arange(assimilations)
    smoother = ESMDA(variances, np.zeros(count), inflations * (1 / inflations).sum(), rng)
    scores = rng.standard_normal((case.budget // assimilations, case.dimension))
    for _ in range(assimilations):
        smoother.prepare_assimilation(Y=np.array([case.gaps(row) for row in scores]).T)
        scores = smoother.assimilate_batch(X=scores.T).T
    return scores
