"""What a simulator is asked to do."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Trial:
    """A simulation to run, from `Study.ask`.

    Attributes:
        id: The number by which to `tell` its output.
        params: The parameter values, by name: numbers, or arrays where the prior has them.
        seed: For the simulator's random numbers, as in `numpy.random.default_rng(seed)`. Each trial
            of a study has its own, below 2³¹.
    """

    id: int
    params: dict[str, Any]
    seed: int
