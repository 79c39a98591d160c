"""Independent random streams, all derived from a study's seed."""

from collections.abc import Container
from dataclasses import dataclass
from enum import IntEnum
from itertools import count

import numpy as np

from bayesabc.problem.limits import MOST_RUNS

PRIME = 2**31 - 1  # seeds stay below it, so that simulators in R or C can take them


class Purpose(IntEnum):
    TRIALS = 0
    DESIGN = 1
    ACQUISITION = 2
    POPULATION = 3
    SAMPLE = 4
    UNCERTAINTY = 5


@dataclass(frozen=True)
class Streams:
    seed: int

    def generator(self, purpose: Purpose, index: int = 0) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(purpose, index)))

    def trial_seed(self, trial_id: int, taken: Container[int] = ()) -> int:
        """A different seed for every trial, since an affine map modulo a prime is one-to-one.

        Seeds that reused runs have `taken` are passed over, by steps that no trial's id reaches.
        """
        offset, stride = self.generator(Purpose.TRIALS).integers(1, PRIME, size=2).tolist()
        seeds = ((offset + stride * index) % PRIME for index in count(trial_id, MOST_RUNS))
        return int(next(seed for seed in seeds if seed not in taken))
