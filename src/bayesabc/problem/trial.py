"""What a simulator is asked to do."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Trial:
    """A simulation to run: call the simulator with `params` and `default_rng(seed)`."""

    id: int
    params: dict[str, float]
    seed: int
