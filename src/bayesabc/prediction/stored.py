"""The stored runs that a prediction rests on."""

import numpy as np
from scipy.spatial import distance

from bayesabc._arrays import Array, Mask
from bayesabc.emulation.noisy.cells import Locality
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import statements
from bayesabc.prediction.draws import CannotPredict
from bayesabc.problem.record import Simulation

MOST_RUNS = 500  # the cost grows with the cube of their number
FEWEST_VALUES = 3  # runs that must have a cell, for it to be predicted
LARGEST = 1e60  # so that squares and their ratios stay finite
MOST_CELLS = 20_000
MOST_VALUES = 50_000_000  # draws times cells or runs


def inputs_at(fitted: FittedPosterior, points: Array) -> Array:
    """The coordinates that a run depends on; of many, those that matter most."""
    points = fitted.prior.centred(points)
    if (subspace := fitted.belief.surrogate.subspace) is not None:
        return subspace.leading(points)
    return points[:, fitted.prior.varied_axes]


def inputs_of(fitted: FittedPosterior, runs: list[Simulation]) -> Array:
    return inputs_at(fitted, np.array([run.point for run in runs]))


def nearest_runs(fitted: FittedPosterior, points: Array) -> list[Simulation]:
    """Successful runs near the draws. If the fit has an emulator of outputs, they are its own."""
    done = [run for run in fitted.record.simulations if run.error is None]
    if (emulator := fitted.belief.surrogate.output_emulator) is not None:
        return [done[row] for row in emulator.rows]
    place = Locality.of(inputs_of(fitted, done), inputs_at(fitted, points))
    return [done[row] for row in np.argsort(place.distances, kind="stable")[:MOST_RUNS]]


def of_one_kind(runs: list[Simulation]) -> list[Simulation]:
    """A store of format 1 kept only summaries, while runs added since have their whole output."""
    whole = [run for run in runs if run.output is not None]
    return whole if 2 * len(whole) >= len(runs) else [run for run in runs if run.output is None]


def gaps_in(table: Array, draws: int) -> Mask:
    """Where the runs (t, cells) have no value to go by. Refuses what cannot be emulated."""
    gaps, cells = ~np.isfinite(table), table.shape[1]
    gaps[:, (~gaps).sum(axis=0) < FEWEST_VALUES] = True
    if gaps.all():
        raise CannotPredict(statements.nothing_shared())
    if draws > (most := MOST_VALUES // max(cells, MOST_RUNS)):
        raise CannotPredict(statements.too_many_draws(draws, cells, most))
    return gaps


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise CannotPredict(statements.too_many_cells(count, MOST_CELLS))


def without_gaps(inputs: Array, table: Array, gaps: Mask) -> Array:
    """Each gap takes the value of the nearest run that has one, or zero if none has."""
    filled, scaled = table.copy(), inputs / (inputs.std(axis=0) + 1e-12)
    for row in np.flatnonzero(gaps.any(axis=1)):
        nearest = np.argsort(distance.cdist(scaled[[row]], scaled)[0])
        cells = np.flatnonzero(gaps[row])
        filled[row, cells] = table[nearest[gaps[np.ix_(nearest, cells)].argmin(axis=0)], cells]
    return np.where(gaps.all(axis=0), 0.0, filled.clip(-LARGEST, LARGEST))
