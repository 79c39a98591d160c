"""Independent random streams, all derived from a study's seed."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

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

    def trial_seed(self, trial_id: int) -> int:
        """A different seed for every trial, since an affine map modulo a prime is one-to-one."""
        offset, stride = self.generator(Purpose.TRIALS).integers(1, PRIME, size=2).tolist()
        return int((offset + stride * trial_id) % PRIME)
