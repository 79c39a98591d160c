"""The few runs that repeat a good one, to learn whether the simulator has noise of its own.

Where it has, one such run settles the matter, and teaches about as much as any other.
"""

import math

import numpy as np

from bayesabc._arrays import snap
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.problem.replicates import STEP, replicate_pairs
from bayesabc.surrogates.protocol import Memory

MOST_REPLICATES = 4  # without noise each is a wasted run
RUNS_PER_REPLICATE = 10  # of a batch; a first replicate that differs makes the others needless


def replicates(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if situation.method.kind.is_the_papers or situation.rule == "rand":
        return None
    prior, run_table = situation.prior, situation.run_table
    replication, compared = run_table.replication, run_table.compared
    pairs = replicate_pairs(np.vstack([run_table.all_points, opening.pending]))
    awaited = int((pairs[:, 1] >= len(run_table.all_points)).sum())
    # An emulator of the outputs allows for some noise, so under `noise` a mistake costs little.
    needed = 1 if compared and compared.errors else replication.needed
    missing = 0 if replication.differing else needed - replication.agreeing - awaited
    allowed = min(MOST_REPLICATES - len(pairs), math.ceil(opening.size / RUNS_PER_REPLICATE))
    count = max(min(missing, allowed), 0)

    successes = np.argsort(run_table.all_discrepancies, kind="stable")[: len(run_table.points)]
    unpaired = successes[~np.isin(successes, pairs)]
    originals = run_table.all_points[unpaired[:count]]
    outwards = np.copysign(STEP, originals - prior.box.mean(axis=1))
    points = prior.centred(snap(originals - outwards))
    return Proposal(points[prior.allows(points)])
