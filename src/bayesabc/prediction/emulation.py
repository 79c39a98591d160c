"""Draws of the whole output from the stored runs, with no new one.

Cells that were not observed are drawn given the parameters and the data. Observed cells are then
drawn afresh, given the parameters and that draw's other cells of the same series. So a series is
one possible course throughout, and its band does not collapse on to the data.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array, Indices, Mask, overwrite
from bayesabc._threads import one_thread
from bayesabc._unavailable import MissingFunction
from bayesabc.data.packing import count_values
from bayesabc.data.series import Series, panels_of, series_of
from bayesabc.noise.model import ErrorModel
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import statements, stored
from bayesabc.prediction.draws import CannotPredict, Draws, errors_of
from bayesabc.prediction.many import drawn_for_many
from bayesabc.prediction.noiseless import sharpened
from bayesabc.prediction.output_table import Drawn, Known, OutputTable
from bayesabc.prediction.support import Support
from bayesabc.prediction.template import tabulate
from bayesabc.problem.record import Simulation
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.problem.streams import Purpose
from bayesabc.problem.summariser import OutputError
from bayesabc.surrogates.protocol import Subspace

PILOT_DRAWS = 1000  # they are made before the size of an output is known
FEWEST_DRAWS = 200  # the emulator is fitted for where the draws lie, which fewer would not show


@one_thread()
def emulate(
    fitted: FittedPosterior,
    size: int,
    seed: int | None = 0,
    conditional: bool = True,
    noise: bool = True,
) -> Draws:
    """Raises `CannotPredict` if the store holds no outputs that can be emulated."""
    outputs, by_id = fitted.record.outputs, RunOutputs(fitted.record)
    pilot = _pilot(fitted, seed)
    runs = stored.of_one_kind(stored.nearest_runs(fitted, pilot))
    stored.check_cells(count_values(by_id[runs[0].id]))
    template, table = tabulate([by_id[run.id] for run in runs], outputs.data)
    layout, observed = template.layout, template.observed
    job = _Request.of(fitted, runs, table, pilot, size, seed)

    # Data that a noiseless simulator cannot give exactly say nothing beyond its parameters.
    is_rigid = fitted.belief.surrogate.assumes_error
    is_conditional, errors = conditional and not is_rigid, errors_of(outputs, template)
    values, stages, set_aside = job.draw(
        panels_of(series_of(layout)), observed, is_conditional, errors
    )
    parameters = job.parameters[:size]
    values = values[:size]
    if errors is not None and noise:
        behind = values if is_conditional else None
        values = errors.draw(values, fitted.parameters.scales(parameters), job.rng, behind)
    sentences = [
        f"{size:,} draws at parameters from the posterior, emulated from {len(runs):,} runs.",
        statements.of_conditioning(observed, is_conditional, has_errors=errors is not None),
        *statements.of_noise(outputs, noise and errors is not None, is_conditional),
        *statements.of_omissions(fitted, set_aside, job.gaps.all(axis=0).sum()),
    ]
    drawn_at, doubts = fitted.parameters.table(parameters), statements.doubts_of(stages)
    return Draws.of(template, values, drawn_at, " ".join(sentences), doubts)


@one_thread()
def emulate_summaries(fitted: FittedPosterior, size: int, seed: int | None = 0) -> Array:
    """The summaries (size, d) of fresh runs at the posterior draws that `emulate` uses."""
    outputs = fitted.record.outputs
    if outputs.errors is not None:
        return _summaries_as_measured(fitted, emulate(fitted, size, seed, conditional=False))
    pilot = _pilot(fitted, seed)
    runs = stored.nearest_runs(fitted, pilot)
    table = np.array([run.summaries for run in runs])
    assert outputs.observation is not None
    observation, job = outputs.observation, _Request.of(fitted, runs, table, pilot, size, seed)
    places = np.full(len(observation.values), -1)
    places[observation.compared] = np.arange(len(observation.compared))
    series = [
        replace(one, positions=places[one.positions[observation.present[one.positions]]])
        for one in panels_of(series_of(observation.layout))
    ]
    observed = observation.values[observation.compared]
    return job.draw(series, observed, conditional=False, errors=None).values[:size]


def generator(fitted: FittedPosterior, seed: int | None) -> np.random.Generator:
    """Independent of the stream that gives the posterior draws of the same seed."""
    if seed is None:
        return np.random.default_rng()
    return fitted.streams.generator(Purpose.SAMPLE, seed).spawn(1)[0]


class _Emulated(NamedTuple):
    values: Array
    """The draws (n, cells), before any measurement."""
    stages: list[statements.Stage]
    set_aside: int
    """How many runs were of another regime than the data."""


@dataclass(frozen=True)
class _Request:
    """A table of runs, and the posterior draws at which more rows are wanted."""

    fitted: FittedPosterior
    run_inputs: Array
    table: Array
    gaps: Mask
    points: Array
    inputs: Array
    parameters: Array
    rng: np.random.Generator

    @classmethod
    def of(
        cls,
        fitted: FittedPosterior,
        runs: list[Simulation],
        table: Array,
        pilot: Array,
        size: int,
        seed: int | None,
    ) -> "_Request":
        run_inputs, gaps = stored.inputs_of(fitted, runs), stored.gaps_in(table, size)
        table = stored.without_gaps(run_inputs, table, gaps)
        points = pilot if size <= len(pilot) else fitted.draw(size, seed, "mean")
        points = points[: max(size, FEWEST_DRAWS)]
        inputs, parameters = stored.inputs_at(fitted, points), fitted.prior.space.to_values(points)
        rng = generator(fitted, seed)
        return cls(fitted, run_inputs, table, gaps, points, inputs, parameters, rng)

    def draw(
        self, series: list[Series], observed: Array, conditional: bool, errors: ErrorModel | None
    ) -> _Emulated:
        if (surrogate := self.fitted.belief.surrogate.subspace) is not None:
            return self._of_many(surrogate, series, errors)
        nothing, measured = np.full(len(observed), np.nan), self.table
        given = observed if conditional else nothing
        if errors is not None:
            scales = self.fitted.parameters.scales(self.rng.choice(self.parameters, len(measured)))
            measured = errors.draw(measured, scales, self.rng)
        lines = [one.positions for one in series]
        runs = OutputTable(self.run_inputs, self.table, measured, lines, np.arange(len(measured)))
        tame = runs.tame(self.inputs)
        runs = tame.like(given)
        curves = [one.positions for one in series if one.is_curve]
        support = Support.of(self.table, observed if errors is None else nothing, curves)

        values, stages, lent = np.broadcast_to(given, (len(self.inputs), len(given))), [], []
        for wanted, known in _stages(~np.isnan(given), lines, is_exact=errors is None):
            drawn = runs.draw(wanted, self.inputs, Known(values, known), self.rng)
            drawn = self._sharpened(drawn, runs) if wanted.all() else drawn
            values = _with_cells(values, wanted, drawn.values)
            overwrite(values, partial(support.confined, drawn=wanted))
            stages.append(statements.Stage(drawn.doubts, drawn.strays))
            lent.append((wanted, drawn.donors))
            del drawn  # as large as the answer
        for wanted, donors in lent:
            values[(self.gaps & wanted)[donors]] = np.nan
        return _Emulated(values, stages, len(tame.rows) - len(runs.rows))

    def _of_many(
        self, surrogate: Subspace, series: list[Series], errors: ErrorModel | None
    ) -> _Emulated:
        points = self.fitted.prior.centred(self.points)
        drawn = drawn_for_many(surrogate, self.table, points, errors, self.rng)
        nothing, curves = (
            np.full(self.table.shape[1], np.nan),
            [s.positions for s in series if s.is_curve],
        )
        support, values = Support.of(self.table, nothing, curves), drawn.values
        overwrite(values, partial(support.confined, drawn=np.isnan(nothing)))
        values[self.gaps[drawn.donors]] = np.nan
        return _Emulated(values, [statements.Stage(drawn.doubts, drawn.strays)], 0)

    def _sharpened(self, drawn: Drawn, runs: OutputTable) -> Drawn:
        emulator = self.fitted.belief.surrogate.output_emulator
        if emulator is None or len(emulator.rows) != len(self.table):  # some kept no whole output
            return drawn
        return sharpened(drawn, runs, self.table, emulator, self.inputs, self.rng)


def _with_cells(values: Array, cells: Mask, new: Array) -> Array:
    """Makes no second array of their size where one will serve."""
    if cells.all():
        return new
    values = np.require(values, requirements=["C_CONTIGUOUS", "WRITEABLE"])
    values[:, cells] = new
    return values


def _pilot(fitted: FittedPosterior, seed: int | None) -> Array:
    if fitted.record.outputs.observation is None:
        raise CannotPredict(statements.only_discrepancies())
    return fitted.draw(PILOT_DRAWS, seed, "mean")


def _stages(seen: Mask, series: list[Indices], is_exact: bool) -> list[tuple[Mask, Mask]]:
    """The cells to draw, each with those that they are conditioned on.

    Data with measurement error fix no cell, so then all are drawn at once.
    """
    if not is_exact:
        return [(np.ones_like(seen), seen)]
    continuing = np.zeros_like(seen)
    for positions in series:
        continuing[positions] = ~seen[positions] & seen[positions].any()
    return [stage for stage in ((~seen, seen), (seen, continuing)) if stage[0].any()]


def _summaries_as_measured(fitted: FittedPosterior, draws: Draws) -> Array:
    outputs = fitted.record.outputs
    data, cells = outputs.data, draws.cells_of_data
    if data is None or cells is None:
        raise CannotPredict("The stored outputs cannot be paired with the data.")
    if outputs.summariser is None:
        return draws.values[:, cells[data.compared]]
    try:
        return np.array([outputs.summaries(data.filled(row[cells])) for row in draws.values])
    except (MissingFunction, OutputError) as error:
        raise CannotPredict(str(error)) from error
