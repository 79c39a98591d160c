"""The record of simulations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.pairing.statement import Statement
from bayesabc.data.values import valid_text
from bayesabc.noise.model import ErrorModel
from bayesabc.problem.arguments import whole_number
from bayesabc.problem.distance import ErrorScaledDistance, learn_distance
from bayesabc.problem.limits import MOST_PARAMETERS, MOST_RUNS, MOST_SUMMARIES
from bayesabc.problem.measuring import Measuring
from bayesabc.problem.outputs import Outputs, unpacked
from bayesabc.problem.pairing import statement_of, steady_positions
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.replicates import Replication
from bayesabc.problem.summariser import OutputError
from bayesabc.problem.trial import Trial
from bayesabc.problem.versions import SimulatorVersion

COLUMNS = ("id", "discrepancy", "status", "seconds", "error")
DESIGN_FOR_MANY = 40

Origin: TypeAlias = Literal["design", "chosen", "added", "reused"]


@dataclass(frozen=True)
class Simulation:
    """A trial and, once it has finished, its outcome."""

    id: int
    values: Array
    point: Array
    seed: int
    batch: int
    origin: Origin
    discrepancy: float = np.nan
    """NaN after a failure, and until the default distance has been applied to `summaries`."""
    summaries: Array | None = None
    seconds: float = np.nan
    error: str | None = None
    timed_out: bool = False
    output: str | None = None
    """All that the simulator returned, packed, unless that was only a discrepancy."""
    simulator: SimulatorVersion | None = None
    pairing: str | None = None
    """`Outputs.pairing` when its summaries were taken. None if an earlier release took them."""

    @property
    def status(self) -> Literal["done", "failed", "timeout"]:
        return "done" if self.error is None else "timeout" if self.timed_out else "failed"

    def trial(self, parameters: Parameters) -> Trial:
        return Trial(self.id, parameters.arguments(self.values[None])[0], self.seed)

    def completed(self, outputs: Outputs, value: Any) -> "Simulation":
        """Raises `OutputError` if the value does not fit the problem."""
        discrepancy, summaries = outputs.read(value)
        output = None if summaries is None else outputs.packed(value)
        run = replace(self, output=output, pairing=outputs.pairing)
        return run.judged(outputs, discrepancy, summaries)

    def read_again(self, outputs: Outputs) -> "Simulation":
        """From its stored output, under another pairing."""
        assert self.output is not None
        run = replace(self.unfinished(), pairing=outputs.pairing)
        try:
            return run.judged(outputs, *outputs.read(unpacked(self.output)))
        except OutputError as error:
            return run.failed(str(error), self.output)

    def judged(self, outputs: Outputs, discrepancy: float, summaries: Array | None) -> "Simulation":
        decisive = summaries if outputs.needs_scaling else discrepancy
        if decisive is None or not np.isfinite(decisive).all():
            failure = self.failed("The result holds NaN or infinity.", self.output)
            return replace(failure, summaries=summaries)
        return replace(self, discrepancy=discrepancy, summaries=summaries)

    def failed(self, error: str, output: str | None = None) -> "Simulation":
        return replace(self, error=valid_text(str(error)), output=output)

    def unfinished(self) -> "Simulation":
        """Without what was made of its output."""
        return replace(self, discrepancy=np.nan, summaries=None, error=None, timed_out=False)

    def agrees_with(self, other: "Simulation") -> bool:
        """Whether two reports of one trial give the same result. All failures are the same."""
        if self.error is not None or other.error is not None:
            return self.error is not None and other.error is not None
        if self.summaries is None or other.summaries is None:
            return self.discrepancy == other.discrepancy
        is_same_output = self.output is not None and self.output == other.output
        return is_same_output or np.array_equal(self.summaries, other.summaries)


@dataclass(frozen=True)
class ComparedValues:
    """The flat summaries (t, d) of the successful runs, and what they are held against."""

    summaries: Array
    observed: Array
    labels: list[str]
    distance: Callable[[Array], Array]
    """Maps flat summaries (n, d) to discrepancies (n,), with NaN where it fails."""
    custom: bool
    """Whether the distance is the user's own."""
    lines: Sequence[Indices] = ()
    """The summaries along each series of the data, in order."""
    errors: ErrorModel | None = None
    """Of the measurements, if `noise` gives it and the summaries are the data themselves."""
    exact: Array | None = None
    """With `noise`, what the runs gave. `summaries` then have a draw of the error added."""

    @property
    def without_error(self) -> Array:
        return self.summaries if self.exact is None else self.exact


@dataclass(frozen=True)
class RunTable:
    """What a surrogate learns from: a row for each finished simulation, in the order of the ids."""

    all_points: Array
    all_discrepancies: Array
    """NaN where the simulation failed."""
    compared: ComparedValues | None = None

    @property
    def points(self) -> Array:
        return self.all_points[~np.isnan(self.all_discrepancies)]

    @property
    def discrepancies(self) -> Array:
        return self.all_discrepancies[~np.isnan(self.all_discrepancies)]

    def successes_in(self, count: int) -> int:
        """Among the first `count` runs."""
        return int((~np.isnan(self.all_discrepancies[:count])).sum())

    @cached_property
    def replication(self) -> Replication:
        outputs = self.compared.without_error if self.compared else self.discrepancies[:, None]
        return Replication.of(self.points, outputs)

    def checkpoints(self, at: int | Sequence[int]) -> list[int]:
        """Numbers of simulations that allow a fit: those listed, or that many spread out."""
        total = len(self.all_points)
        successes = np.cumsum(~np.isnan(self.all_discrepancies))
        first = int(np.searchsorted(successes, fewest_successes(self.all_points.shape[1]))) + 1
        if np.ndim(at) == 0:
            start = min(max(4 * first, total // 10), total)
            counts = (
                np.geomspace(total, start, whole_number("at", at, 1, MOST_RUNS)).round().astype(int)
            )
        else:
            counts = np.array([whole_number("at", count, first) for count in np.ravel(at).tolist()])
        if len(counts) == 0 or counts.max() > total:
            raise ValueError(f"`at` is {at}. List numbers of simulations from {first} to {total}.")
        return sorted(set(counts.tolist()))


def usual_design(dimension: int) -> int:
    """How many runs spread over the prior come first."""
    if dimension > MOST_PARAMETERS:  # no design could fill the space, so the search starts soon
        return DESIGN_FOR_MANY
    return 10 if dimension <= 2 else max(20, 5 * dimension)


def fewest_successes(dimension: int) -> int:
    """How many successful simulations a fit needs."""
    return min(dimension, MOST_PARAMETERS) + 2


@dataclass(frozen=True)
class Record:
    """The finished simulations in the order of their ids, all measured by one distance."""

    simulations: tuple[Simulation, ...]
    outputs: Outputs
    learned: Callable[[Array], Array] | None
    """The default distance."""
    measured: Mapping[int, Array] = field(default_factory=dict)
    """With `noise`, each successful run's summaries with a draw of the error, by its id."""
    whole: "Callable[[], Record] | None" = None
    """If columns that are the same in every run were left out, the record with them."""

    @classmethod
    def of(
        cls,
        simulations: Iterable[Simulation],
        outputs: Outputs,
        measuring: Measuring | None = None,
    ) -> "Record":
        by_id = {s.id: s for s in sorted(simulations, key=lambda simulation: simulation.id)}
        measured = {} if measuring is None else _measured(by_id, measuring)
        whole = partial(cls._with_distances, by_id, outputs, measuring, measured)
        done = [run.summaries for run in by_id.values() if run.error is None]
        if outputs.observation is None or not len(steady := steady_positions(outputs, done)):
            return whole()
        kept = ~np.isin(outputs.observation.compared, steady)
        narrowed = {
            id: run if run.summaries is None else replace(run, summaries=run.summaries[kept])
            for id, run in by_id.items()
        }
        measured = {id: row[kept] for id, row in measured.items()}
        record = cls._with_distances(narrowed, outputs.without(steady), measuring, measured)
        return replace(record, whole=whole)

    @classmethod
    def _with_distances(
        cls,
        runs: dict[int, Simulation],
        outputs: Outputs,
        measuring: Measuring | None,
        measured: dict[int, Array],
    ) -> "Record":
        by_id = dict(runs)
        done = [simulation for simulation in by_id.values() if simulation.error is None]
        if not (done and outputs.needs_scaling and outputs.observed is not None):
            return cls(tuple(by_id.values()), outputs, None)
        learned: Callable[[Array], Array]
        if measuring is not None and (errors := outputs.compared_errors) is not None:
            summaries = np.array([run.summaries for run in done])
            scales = measuring.typical_scales(np.array([run.values for run in done]))
            learned = ErrorScaledDistance(errors, scales)
        else:
            summaries = np.array([measured.get(run.id, run.summaries) for run in done])
            learned = learn_distance(np.array([s.point for s in done]), summaries, outputs.observed)
        for simulation, discrepancy in zip(done, learned(summaries).tolist(), strict=True):
            by_id[simulation.id] = replace(simulation, discrepancy=discrepancy)
        return cls(tuple(by_id.values()), outputs, learned, measured)

    @cached_property
    def pairing(self) -> Statement | None:
        """None if the simulator returns a discrepancy."""
        if self.whole is not None:
            return self.whole().pairing
        done = [run for run in self.simulations if run.error is None]
        outputs = (unpacked(run.output) for run in done if run.output)
        return statement_of(self.outputs, outputs, [run.summaries for run in done])

    @property
    def run_table(self) -> RunTable:
        return RunTable(
            np.array([simulation.point for simulation in self.simulations]),
            np.array([simulation.discrepancy for simulation in self.simulations]),
            self._comparison(),
        )

    def _comparison(self) -> ComparedValues | None:
        outputs, done = self.outputs, [run for run in self.simulations if run.error is None]
        if outputs.observation is None or outputs.observed is None:
            return None
        summaries = np.array([run.summaries for run in done])
        # A distance of the user's own can cope with summaries that an emulator could not.
        is_too_long = outputs.has_distance and summaries.shape[-1] > MOST_SUMMARIES
        if is_too_long or not np.isfinite(summaries).all():
            return None
        compared = ComparedValues(
            summaries,
            outputs.observed,
            outputs.labels,
            self.learned or outputs.distances,
            outputs.has_distance,
            outputs.observation.lines,
        )
        if not self.measured:
            return compared
        measured = np.array([self.measured[run.id] for run in done])
        errors = outputs.compared_errors
        return replace(compared, summaries=measured, exact=summaries, errors=errors)

    def first(self, count: int) -> "Record":
        return replace(self, simulations=self.simulations[:count])

    def discrepancy(self, output: Any) -> float:
        discrepancy, summaries = self.outputs.read(output)
        if self.learned is None or summaries is None:
            return discrepancy
        return float(self.learned(summaries[None])[0])

    def table(self, parameters: Parameters, with_summaries: bool = False) -> pd.DataFrame:
        rows = [
            (s.id, *s.values, s.discrepancy, s.status, s.seconds, s.error) for s in self.simulations
        ]
        table = pd.DataFrame(rows, columns=[COLUMNS[0], *parameters.names, *COLUMNS[1:]])
        table = table.astype(dict.fromkeys(parameters.integers, "int64"))
        table = table.drop(columns=list(parameters.error_scales), errors="ignore")
        if not with_summaries or (observation := self.outputs.observation) is None:
            return table
        if self.whole is not None:
            return self.whole().first(len(self.simulations)).table(parameters, with_summaries)
        missing = np.full(len(observation.compared), np.nan)
        summaries = [missing if s.summaries is None else s.summaries for s in self.simulations]
        compared = pd.DataFrame(summaries, columns=self.outputs.labels)
        return pd.concat([table, compared.iloc[:, np.argsort(observation.compared)]], axis=1)


def _measured(by_id: dict[int, Simulation], measuring: Measuring) -> dict[int, Array]:
    """A run that cannot be summarised once it is measured is marked as failed, in `by_id`."""
    measured = {}
    for run in list(by_id.values()):
        if run.error is None and run.summaries is not None:
            summaries = measuring.summaries(run.values, run.seed, run.summaries, run.output)
            if np.isfinite(summaries).all():
                measured[run.id] = summaries
            else:
                error = "With the error of `noise` added, `summarise` gives no finite result."
                by_id[run.id] = run.failed(error, run.output)
    return measured
