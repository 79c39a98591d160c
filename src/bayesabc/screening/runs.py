"""The runs as one table, and how well they cover the prior."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.data.layout import positions_of
from bayesabc.data.naming import cell_names
from bayesabc.data.series import Series, panels_of, series_of
from bayesabc.findings import Finding, some_of
from bayesabc.gp.kernels import squared_distances
from bayesabc.gp.wide_tuning import Relevance
from bayesabc.prediction.stored import MOST_CELLS
from bayesabc.prediction.template import tabulate
from bayesabc.problem.inputs import ROOT_THREE, EmulatorInputs
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Record
from bayesabc.problem.replicates import Replication
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.surrogates.failures import SuccessModel, learn_failures

FEWEST_RUNS, MOST_RUNS = 8, 3000  # a fit costs the cube of their number
PROBES = 4000  # draws from the prior
COVERED = 0.4  # the runs' effective number, over that of as many spread evenly
RELEVANCE_SD = 2.5  # of its log; over a whole prior, inputs differ far more than near a posterior
LARGEST = 1e100  # so that squares stay finite
MOST_STRETCHED = 25  # bounded parameters; with more, their ends' inputs would only add false leads
END_WIDTH, END_RELEVANCE = 0.02, -2.0  # a share of the range, and a log


class NothingToEmulate(ValueError):
    """The message says what the runs lack."""


@dataclass(frozen=True)
class WholeRuns:
    prior: Prior
    points: Array
    table: Array
    """(t, cells). A cell that too many runs lack is NaN throughout."""
    names: list[str]
    series: list[Series]
    is_noisy: bool
    all_points: Array
    succeeded: Mask

    @classmethod
    def of(cls, prior: Prior, record: Record) -> "WholeRuns":
        record = record.whole() if record.whole else record
        runs, by_id = record.simulations, RunOutputs(record)
        succeeded = np.array([run.error is None for run in runs], dtype=bool)
        done = [run for run in runs if run.error is None][:MOST_RUNS]
        _check_count(len(done))
        outputs = [
            by_id[run.id] if run.summaries is not None else {"discrepancy": run.discrepancy}
            for run in done
        ]
        form, table = tabulate(outputs, record.outputs.data)
        if not 0 < table.shape[1] <= MOST_CELLS:
            raise NothingToEmulate(
                f"Each run gave {table.shape[1]:,} numbers, and an emulator takes from 1 to "
                f"{MOST_CELLS:,}. Return the outputs that matter."
            )
        table, whole = _without_gaps(table)
        _check_count(int(whole.sum()))
        points = np.array([run.point for run in done])[whole]
        replication = Replication.of(points[:, prior.varied_axes], np.nan_to_num(table))
        kept = np.ones(len(points), dtype=bool)
        if not replication.differing:  # or a left-out run would be predicted from its own copy
            kept[replication.pairs[:, 1]] = False
        names = np.full(table.shape[1], "", dtype=object)
        names[positions_of(form.layout)] = cell_names(form.layout, "output")
        succeeded[np.flatnonzero(succeeded)[: len(whole)]] = whole
        return cls(
            prior,
            points[kept],
            table[kept],
            list(names),
            panels_of(series_of(form.layout)),
            replication.differing > 0,
            np.array([run.point for run in runs]),
            succeeded,
        )

    def inputs_at(self, points: Array) -> Array:
        """A bounded parameter has two more: the log of its distance from each end. Outputs often
        change fastest there, as when a rate nears zero."""
        inputs = self._coordinates.inputs_of(points)
        shares = (inputs[:, self._stretched] / ROOT_THREE + 1) / 2
        return np.hstack([inputs, *(1 + np.log(END_WIDTH + gaps) for gaps in (shares, 1 - shares))])

    @cached_property
    def inputs(self) -> Array:
        return self.inputs_at(self.points)

    @property
    def relevance(self) -> Relevance:
        (logs, trends), own = self._coordinates.relevance, np.tile(self._stretched, 2)
        logs, trends = np.append(logs, logs[own] + END_RELEVANCE), np.vstack([trends, trends[own]])
        return Relevance(logs, trends, RELEVANCE_SD)

    @cached_property
    def success(self) -> SuccessModel | None:
        """Of the parameters that the simulator takes, if failures gather somewhere."""
        return learn_failures(self.all_points[:, self.prior.varied_axes], self.succeeded)[0]

    @cached_property
    def _coordinates(self) -> EmulatorInputs:
        return EmulatorInputs(self.prior)

    @cached_property
    def _stretched(self) -> Indices:
        if isinstance(self.prior.spec, JointPrior):
            return np.arange(0)
        bounded = np.flatnonzero(self.prior.independent.flat[self.prior.varied_axes])
        return bounded if len(bounded) <= MOST_STRETCHED else bounded[:0]

    @cached_property
    def weights(self) -> Array:
        """How much of the prior each run stands for. Equal, where they cover it."""
        return (
            self._crowded
            if self._crowded is not None
            else np.full(len(self.points), 1 / len(self.points))
        )

    def findings(self) -> Iterator[Finding]:
        if self.success is not None:
            yield Finding(
                "failed_simulations",
                f"{(~self.succeeded).sum()} of {len(self.succeeded)} simulations failed, and they "
                "gather in part of the prior. There the emulator only extrapolates.",
                "Fix the simulator, or narrow the prior to where it works.",
            )
        elif self._crowded is not None:
            yield Finding(
                "prior_not_covered",
                f"The {len(self.points):,} runs crowd in part of the prior, and cover the whole "
                f"only as well as {self._evenness * len(self.points):.0f} would.{self._where()}",
                "Read `validation` before you rely on it. To add runs everywhere, call `emulate` "
                "with `reuse` set to this study's store.",
            )

    def _where(self) -> str:
        """The parameter whose prior the runs follow least, and where most of them lie."""
        gaps = {
            name: stats.ks_2samp(
                self.points[:, axis], self._probes[:, axis], method="asymp"
            ).statistic
            for name, axis in (
                (name, self.prior.axis_of(name)) for name in self.prior.parameters.varied
            )
        }
        name = max(gaps, key=gaps.__getitem__)
        low, high = np.quantile(self.prior.space.value_of(name, self.points), [0.25, 0.75])
        return f" Half of them have {some_of([name])} between {low:.3g} and {high:.3g}."

    @cached_property
    def _probes(self) -> Array:
        return self.prior.draw(PROBES, np.random.default_rng(0))

    @cached_property
    def _crowded(self) -> Array | None:
        return self._shares_of(self.points) if self._evenness < COVERED else None

    @cached_property
    def _evenness(self) -> float:
        ours, even = (
            self._shares_of(p) for p in (self.points, self.prior.design(len(self.points), 0))
        )
        return float(even @ even / (ours @ ours))

    def _shares_of(self, points: Array) -> Array:
        """Of the prior that is nearest to each."""
        axes = self.prior.varied_axes
        nearest = squared_distances(self._probes[:, axes], points[:, axes]).argmin(axis=1)
        return np.bincount(nearest, minlength=len(points)) / len(nearest)


def _check_count(count: int) -> None:
    if count < FEWEST_RUNS:
        raise NothingToEmulate(
            f"An emulator needs at least {FEWEST_RUNS} successful simulations, and there are "
            f"{count}. Raise `budget`."
        )


def _without_gaps(table: Array) -> tuple[Array, Mask]:
    """The rows that have every cell that most have, and which those are. If they are few, as when
    runs end at different times, the cells go instead."""
    gaps = ~(np.abs(table) < LARGEST)
    is_kept = gaps.mean(axis=0) < 0.5
    if (whole := ~gaps[:, is_kept].any(axis=1)).mean() < 0.5:
        is_kept, whole = ~gaps.any(axis=0), np.ones(len(table), dtype=bool)
    return np.where(is_kept, table, np.nan)[whole], np.asarray(whole)
