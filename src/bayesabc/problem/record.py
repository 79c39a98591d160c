"""The record of simulations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.problem.arguments import whole_number
from bayesabc.problem.distance import NoiseScaledDistance, learn_distance
from bayesabc.problem.outputs import Outputs

COLUMNS = ("id", "discrepancy", "status", "seconds", "error")


@dataclass(frozen=True)
class Trial:
    """A simulation to run: call the simulator with `params` and `default_rng(seed)`."""

    id: int
    params: dict[str, float]
    seed: int


@dataclass(frozen=True)
class Simulation:
    """A finished simulation."""

    id: int
    values: Array
    point: Array
    discrepancy: float = np.nan
    """NaN after a failure, and until the default distance has been applied to `summaries`."""
    summaries: Array | None = None
    seconds: float = np.nan
    error: str | None = None

    @property
    def status(self) -> Literal["done", "failed"]:
        return "done" if self.error is None else "failed"


@dataclass(frozen=True)
class Comparison:
    """The flat summaries (t, d) of the successful runs, and what they are held against."""

    summaries: Array
    observed: Array
    labels: list[str]
    distance: Callable[[Array], Array]
    """Maps flat summaries (n, d) to discrepancies (n,), with NaN where it fails."""
    custom: bool
    """Whether the distance is the user's own."""


@dataclass(frozen=True)
class Evidence:
    """What a surrogate learns from: a row for each finished simulation, in the order of the ids."""

    all_points: Array
    all_discrepancies: Array
    """NaN where the simulation failed."""
    comparison: Comparison | None = None

    @property
    def points(self) -> Array:
        return self.all_points[~np.isnan(self.all_discrepancies)]

    @property
    def discrepancies(self) -> Array:
        return self.all_discrepancies[~np.isnan(self.all_discrepancies)]

    def checkpoints(self, at: int | Sequence[int]) -> list[int]:
        """Numbers of simulations that allow a fit: those listed, or that many spread out."""
        total = len(self.all_points)
        successes = np.cumsum(~np.isnan(self.all_discrepancies))
        first = int(np.searchsorted(successes, fewest_successes(self.all_points.shape[1]))) + 1
        if np.ndim(at) == 0:
            start = min(max(4 * first, total // 10), total)
            counts = np.geomspace(total, start, whole_number("at", at, 1)).round().astype(int)
        else:
            counts = np.array([whole_number("at", count, first) for count in np.ravel(at).tolist()])
        if len(counts) == 0 or counts.max() > total:
            raise ValueError(f"`at` is {at}. List numbers of simulations from {first} to {total}.")
        return sorted(set(counts.tolist()))


def fewest_successes(dimension: int) -> int:
    """How many successful simulations a fit needs."""
    return dimension + 2


@dataclass(frozen=True)
class Record:
    """The finished simulations in the order of their ids, all measured by one distance."""

    simulations: tuple[Simulation, ...]
    outputs: Outputs
    learned: NoiseScaledDistance | None

    @classmethod
    def of(cls, simulations: Iterable[Simulation], outputs: Outputs) -> "Record":
        by_id = {s.id: s for s in sorted(simulations, key=lambda simulation: simulation.id)}
        done = [simulation for simulation in by_id.values() if simulation.error is None]
        learned = None
        if done and outputs.needs_scaling and outputs.observed is not None:
            summaries = np.array([simulation.summaries for simulation in done])
            learned = learn_distance(np.array([s.point for s in done]), summaries, outputs.observed)
            for simulation, discrepancy in zip(done, learned(summaries).tolist(), strict=True):
                by_id[simulation.id] = replace(simulation, discrepancy=discrepancy)
        return cls(tuple(by_id.values()), outputs, learned)

    @property
    def evidence(self) -> Evidence:
        outputs, comparison = self.outputs, None
        if outputs.observed is not None:
            summaries = np.array([s.summaries for s in self.simulations if s.error is None])
            distance, custom = self.learned or outputs.distances, not outputs.needs_scaling
            comparison = Comparison(summaries, outputs.observed, outputs.labels, distance, custom)
        return Evidence(
            np.array([simulation.point for simulation in self.simulations]),
            np.array([simulation.discrepancy for simulation in self.simulations]),
            comparison,
        )

    def first(self, count: int) -> "Record":
        return replace(self, simulations=self.simulations[:count])

    def discrepancy(self, output: Any) -> float:
        discrepancy, summaries = self.outputs.read(output)
        if self.learned is None or summaries is None:
            return discrepancy
        return float(self.learned(summaries[None])[0])

    def table(self, names: Sequence[str]) -> pd.DataFrame:
        rows = [
            (s.id, *s.values, s.discrepancy, s.status, s.seconds, s.error) for s in self.simulations
        ]
        return pd.DataFrame(rows, columns=[COLUMNS[0], *names, *COLUMNS[1:]])
