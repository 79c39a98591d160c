"""Synthetic observations, stored because NumPy's random streams may change between versions."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np

from bayesabc._arrays import Array
from benchmarks.cache import kept
from benchmarks.models.model import Params, Simulator

FOLDER = Path(__file__).with_name("observations")


def observation(
    name: str, simulate: Simulator, truth: Params, condition: Callable[[Array], bool] | None = None
) -> Array:
    """The run at `truth` with the first seed, from 0, whose output meets `condition`."""

    def first() -> list[float]:
        runs = (simulate(truth, np.random.default_rng(seed)) for seed in count())
        return next(run for run in runs if condition is None or condition(run)).tolist()

    return np.array(kept(FOLDER / f"{name}.json", first))
