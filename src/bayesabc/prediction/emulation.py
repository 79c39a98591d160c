"""Draws of the whole output from the stored runs, with no new one.

Cells that were not observed are drawn given the parameters and the data. Observed cells are then
drawn afresh, given the parameters and that draw's other cells of the same series. So a series is
one possible course throughout, and its band does not collapse on to the data.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc._threads import one_thread
from bayesabc.data.matching import Mismatch
from bayesabc.noise.extending import over_output
from bayesabc.noise.model import ErrorModel
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import statements
from bayesabc.prediction.draws import CannotPredict, Draws, seen_through
from bayesabc.prediction.emulator import Drawn, Runs, without_gaps
from bayesabc.prediction.regression import Locality
from bayesabc.prediction.series import series_of
from bayesabc.prediction.support import Support
from bayesabc.prediction.template import tabulate
from bayesabc.problem.arguments import MissingFunction
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.record import Record, Simulation
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.problem.streams import Purpose
from bayesabc.problem.summariser import OutputError

MOST_RUNS = 500  # those nearest to the posterior; the cost grows with the cube of their number
PILOT_DRAWS = 1000  # the emulator is fitted for where the draws lie, which a few would not show
FEWEST_VALUES = 3  # runs that must have a cell, for it to be predicted
MOST_CELLS = 20_000
MOST_VALUES = 50_000_000  # draws times cells or runs; the work takes several arrays of that size


@one_thread()
def emulate(
    fitted: FittedPosterior,
    size: int,
    seed: int | None = 0,
    conditional: bool = True,
    noise: bool = True,
) -> Draws:
    """Raises `CannotPredict` if the store holds no outputs that can be emulated."""
    outputs, rng = fitted.record.outputs, generator(fitted, seed)
    pilot = _pilot(fitted, seed)
    stored = _nearest(fitted, _alike(fitted.record), pilot)
    by_id = RunOutputs(fitted.record)
    template, table = tabulate([by_id[run.id] for run in stored], outputs.data)
    gaps = _gaps(table, size)
    points = pilot if size <= len(pilot) else fitted.draw(size, seed, "mean")
    parameters = fitted.prior.space.to_values(points)
    layout, observed = seen_through(template, outputs.data)
    series, nothing = series_of(layout), np.full(template.size, np.nan)

    runs = _as_runs(fitted, stored, np.where(gaps, np.nan, table), [s.positions for s in series])
    errors = errors_of(outputs, template.output)
    curves = [one.positions for one in series if one.is_curve]
    support = Support.of(runs.table, observed if errors is None else nothing, curves)
    if errors is not None:
        scales = fitted.parameters.scales(rng.choice(parameters, len(stored)))
        runs = replace(runs, measured=errors.draw(runs.table, scales, rng))
    given = observed if conditional else nothing
    runs = runs.like(given)
    plan = _stages(~np.isnan(given), runs.series, is_exact=errors is None)
    values, stages = _draw(runs, support, _inputs(fitted, points), given, plan, gaps, rng)
    if errors is not None and noise:
        values = errors.draw(values, fitted.parameters.scales(parameters), rng)

    sentences = [
        f"{size:,} draws at parameters from the posterior, emulated from {len(stored):,} runs.",
        statements.of_conditioning(observed, conditional, has_errors=errors is not None),
        *statements.of_noise(outputs, is_added=noise),
        *statements.of_omissions(fitted, len(stored) - len(runs.rows), gaps.all(axis=0).sum()),
    ]
    return Draws(
        layout,
        values[:size],
        observed,
        fitted.parameters.table(parameters[:size]),
        " ".join(sentences),
        lambda index: template.filled(values[index]),
        statements.doubts_of(stages),
    )


@one_thread()
def emulate_summaries(fitted: FittedPosterior, size: int, seed: int | None = 0) -> Array:
    """The summaries (size, d) of fresh runs at the posterior draws that `emulate` uses."""
    outputs, pilot = fitted.record.outputs, _pilot(fitted, seed)
    if outputs.errors is not None:
        return _summaries_as_measured(fitted, emulate(fitted, size, seed, conditional=False))
    assert outputs.observed is not None
    stored = _nearest(fitted, [s for s in fitted.record.simulations if s.error is None], pilot)
    table = np.array([run.summaries for run in stored])
    gaps, cells = _gaps(table, size), np.arange(table.shape[1])
    points = pilot if size <= len(pilot) else fitted.draw(size, seed, "mean")
    runs = _as_runs(fitted, stored, np.where(gaps, np.nan, table), [cells])
    support, given = Support.of(runs.table, outputs.observed, []), np.full(len(cells), np.nan)
    plan, rng = [(cells >= 0, cells < 0)], generator(fitted, seed)
    return _draw(runs, support, _inputs(fitted, points), given, plan, gaps, rng)[0][:size]


def _summaries_as_measured(fitted: FittedPosterior, draws: Draws) -> Array:
    outputs = fitted.record.outputs
    try:
        return np.array([outputs.summaries(draws.output(i)) for i in range(len(draws.values))])
    except (MissingFunction, OutputError) as error:
        raise CannotPredict(str(error)) from error


def errors_of(outputs: Outputs, output: Any) -> ErrorModel | None:
    """The measurement error of a whole output. None if there is none, or it matches no data."""
    if outputs.errors is None or outputs.data is None:
        return None
    try:
        return over_output(outputs.errors, outputs.data, output)
    except Mismatch:
        return None


def generator(fitted: FittedPosterior, seed: int | None) -> np.random.Generator:
    """Independent of the stream that gives the posterior draws of the same seed."""
    if seed is None:
        return np.random.default_rng()
    return fitted.streams.generator(Purpose.SAMPLE, seed).spawn(1)[0]


def _pilot(fitted: FittedPosterior, seed: int | None) -> Array:
    if fitted.record.outputs.observation is None:
        raise CannotPredict(statements.ONLY_DISCREPANCIES)
    return fitted.draw(PILOT_DRAWS, seed, "mean")


def _alike(record: Record) -> list[Simulation]:
    """A store of format 1 kept only summaries, and runs added since have their whole output."""
    done = [run for run in record.simulations if run.error is None]
    whole = [run for run in done if run.output is not None]
    return whole if 2 * len(whole) >= len(done) else [run for run in done if run.output is None]


def _inputs(fitted: FittedPosterior, points: Array) -> Array:
    """The coordinates that a run depends on."""
    prior = fitted.prior
    return prior.centred(points)[:, sorted(map(prior.axis_of, fitted.parameters.varied))]


def _nearest(fitted: FittedPosterior, runs: list[Simulation], points: Array) -> list[Simulation]:
    place = Locality.of(_inputs(fitted, _points_of(runs)), _inputs(fitted, points))
    return [runs[row] for row in np.argsort(place.distances, kind="stable")[:MOST_RUNS]]


def _points_of(runs: list[Simulation]) -> Array:
    return np.array([run.point for run in runs])


def _as_runs(
    fitted: FittedPosterior, stored: list[Simulation], table: Array, series: list[Indices]
) -> Runs:
    inputs = _inputs(fitted, _points_of(stored))
    table = without_gaps(inputs, table)
    return Runs(inputs, table, table, series, np.arange(len(table)))


def _gaps(table: Array, draws: int) -> Mask:
    """Where the runs have no value to go by. Refuses a table that cannot be emulated."""
    gaps, cells = ~np.isfinite(table), table.shape[1]
    gaps[:, (~gaps).sum(axis=0) < FEWEST_VALUES] = True
    if gaps.all():
        raise CannotPredict(statements.NOTHING_SHARED)
    if cells > MOST_CELLS:
        raise CannotPredict(statements.too_many_cells(cells, MOST_CELLS))
    if draws > (most := MOST_VALUES // max(cells, MOST_RUNS)):
        raise CannotPredict(statements.too_many_draws(draws, cells, most))
    return gaps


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


def _draw(
    runs: Runs,
    support: Support,
    inputs: Array,
    given: Array,
    plan: list[tuple[Mask, Mask]],
    gaps: Mask,
    rng: np.random.Generator,
) -> tuple[Array, list[Drawn]]:
    """The draws (n, cells), and how each stage went. A draw has the gaps of its donor."""
    values, stages = np.tile(given, (len(inputs), 1)), []
    missing = np.zeros(values.shape, dtype=bool)
    for wanted, known in plan:
        stages.append(runs.draw(wanted, inputs, np.where(known, values, np.nan), rng))
        values[:, wanted] = stages[-1].values
        values = support.confined(values, wanted)
        missing[:, wanted] = gaps[:, wanted][stages[-1].donors]
    return np.where(missing, np.nan, values), stages
