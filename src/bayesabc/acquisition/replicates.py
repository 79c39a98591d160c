"""The few runs that repeat a good one, to learn whether the simulator has noise of its own.

Where it has, one such run settles the matter, and teaches about as much as any other.
"""

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Evidence
from bayesabc.problem.replicates import STEP, replicate_pairs

MOST_REPLICATES = 4
RUNS_PER_REPLICATE = 10


def replicates(prior: Prior, evidence: Evidence, pending: Array, size: int) -> Array:
    """Those (k, p) that a batch of this size should begin with."""
    replication, comparison = evidence.replication, evidence.comparison
    made = replicate_pairs(np.vstack([evidence.all_points, pending]))
    awaited = int((made[:, 1] >= len(evidence.all_points)).sum())
    # An emulator of the outputs allows for some noise, so under `noise` a mistake costs little.
    needed = 1 if comparison and comparison.errors else replication.needed
    wanted = 0 if replication.differing else needed - replication.agreeing - awaited
    wanted = min(wanted, MOST_REPLICATES - len(made), -(-size // RUNS_PER_REPLICATE))
    ranking = np.argsort(evidence.all_discrepancies, kind="stable")[: len(evidence.points)]
    originals = evidence.all_points[ranking[~np.isin(ranking, made)][: max(wanted, 0)]]
    nudged = prior.centred(snap(originals - np.copysign(STEP, originals - prior.box.mean(axis=1))))
    return nudged[prior.allows(nudged)]
