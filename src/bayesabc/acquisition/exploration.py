"""Runs that look for a mode that the surrogate has no inkling of.

A surrogate that fits one basin closely is sure that there is no other. So one run in ten ignores
it, and goes where the discrepancy could match the best so far by the gentlest slope from the runs
around. That favours gaps, second basins and the ends of ridges. The idea is that of Lipschitz
optimisation (Jones, Perttunen and Stuckman 1993).
"""

import numpy as np

from bayesabc._arrays import Array, Indices, Mask, snap
from bayesabc.acquisition.candidates import scatter
from bayesabc.gp.kernels import squared_distances
from bayesabc.problem.record import RunTable
from bayesabc.sampling.nodes import Domain
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.protocol import Surrogate

PERIOD = 10  # a shorter one would find a hidden mode sooner, and leave fewer runs for the known
SCATTERED = 300
# How far below the best run an exploring one hopes to get, as a share of a poor run's rise above
# it. More would keep further from all the runs so far, good or poor.
HOPE = 0.1
POOR = 0.9  # quantile of the discrepancies


def are_exploring(ids: Indices) -> Mask:
    """It goes by a trial's id, so batches of any size get the same share."""
    return np.asarray(ids % PERIOD == PERIOD - 1)


def exploring_points(
    belief: Belief[Surrogate], domain: Domain, pending: Array, count: int, rng: np.random.Generator
) -> Array:
    if not count:
        return pending[:0]
    candidates = scatter(belief, domain, SCATTERED, rng)
    is_inside = ((candidates > domain.box[:, 0]) & (candidates < domain.box[:, 1])).all(axis=1)
    candidates = candidates[is_inside]
    known = np.vstack([belief.run_table.all_points, pending])
    drops = HOPE + snap(np.append(_rises(belief.run_table), np.ones(len(pending))))
    # The inverse square of the steepest slope that a candidate would need, from any run.
    gentleness = (squared_distances(candidates, known) / drops**2).min(axis=1)
    # A gap counts by the prior mass in it, as a length.
    weights = np.exp(2 * belief.log_weight(candidates) / belief.prior.dimension)
    weights *= np.exp(belief.log_success(candidates))
    chosen = []
    for _ in range(count):
        chosen.append(candidates[np.argmax(gentleness * weights)])
        squares = ((candidates - chosen[-1]) ** 2).sum(axis=1)
        gentleness = np.minimum(gentleness, squares / (1 + HOPE) ** 2)
    return np.array(chosen)


def _rises(run_table: RunTable) -> Array:
    """From 0 for the best run to 1 for a poor one. Runs that failed, or are pending, are poor."""
    best, poor = np.quantile(run_table.discrepancies, [0, POOR])
    rises = (np.clip(run_table.all_discrepancies, best, poor) - best) / (poor - best or 1.0)
    return np.asarray(np.nan_to_num(rises, nan=1.0))
