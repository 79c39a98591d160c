"""Studies of any size whose runs look like those of a real one, and a stopwatch for them."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

import bayesabc
from bayesabc._arrays import Array

BOUND = 4.0
THRESHOLD = 6 + 2 * float(special.ndtri(0.05))
REPEATS = 5


def seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


class Workload:
    """The unimodal toy in any dimension, or with `summaries`, that many bent projections.

    A quarter of the runs are spread over the prior, and the rest lie around the mode.
    """

    def __init__(self, runs: int, dimension: int, summaries: int = 0, **options: Any) -> None:
        self._rng = rng = np.random.default_rng(0)
        self._mixing = rng.standard_normal((dimension, summaries))
        target = {"observed": np.zeros(summaries)} if summaries else {"threshold": THRESHOLD}
        prior = {f"x{axis}": (-BOUND, BOUND) for axis in range(dimension)}
        self.study = bayesabc.Study(prior, seed=1, **target | options)
        points = rng.normal(0, 1.2, (runs, dimension)).clip(-3.9, 3.9)
        points[::4] = rng.uniform(-BOUND, BOUND, points[::4].shape)
        for point in points:
            self.study.add(dict(zip(prior, point, strict=True)), self._simulate(point))

    def _simulate(self, point: Array) -> Any:
        if self._mixing.size:
            projections = point @ self._mixing
            return self._rng.normal(projections + 0.3 * np.sin(projections), 0.5)
        return self._rng.normal(6 + point @ point + point[1:] @ point[:-1], 2)

    def iterate(self, batch: int = 5) -> float:
        """The seconds that one refit and one batch take."""
        elapsed = seconds(lambda: self.study.ask(batch))
        for trial in self.study.pending:
            self.study.tell(trial.id, self._simulate(np.array(list(trial.params.values()))))
        return elapsed


def iteration(runs: int, dimension: int, batch: int = 5, **options: Any) -> float:
    """The median over five iterations around `runs`, each after a warm start."""
    workload = Workload(runs - 5 - batch * (REPEATS // 2), dimension, **options)
    workload.iterate(5)
    return float(np.median([workload.iterate(batch) for _ in range(REPEATS)]))
