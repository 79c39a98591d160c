"""Draws of some cells, given the parameters and the values of others.

The runs are a sample of the simulator at known parameters. So a regression of the wanted cells on
the parameters and the known cells gives their conditional law, wherever the runs were placed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array, Indices, Mask, blocks, steady_svd
from bayesabc.emulation.noisy.cells import TUNING_CELLS, CellRegression, Locality, regress
from bayesabc.gp.low_rank import spaced
from bayesabc.prediction.bootstrap import Resampling
from bayesabc.prediction.selection import shared_predictors, sparse_regression

MOST_JUDGES = 40  # wanted cells, by which the shared predictors are chosen
COMPONENTS = 4
LEEWAY = 1.5  # how far a known value may depart from the parameters', over the farthest run's


@dataclass(frozen=True)
class WorkingSample:
    """Runs, or draws. All is on the working scale."""

    points: Array
    known: Array
    """The known cells, and statistics of them."""

    def __getitem__(self, rows: Mask | Indices) -> "WorkingSample":
        return WorkingSample(self.points[rows], self.known[rows])


class _Clues(NamedTuple):
    """What is left of each wanted cell may follow a few known ones, such as those of its date."""

    departures: Array
    """Of the draws' known values (n, c) from what the parameters predict."""
    columns: Indices
    coefficients: Array
    """Both (d, k), as in a `SparseFit`."""

    def shifts(self, cells: slice) -> Array:
        shifts = np.zeros((len(self.departures), len(self.columns[cells])))
        for columns, slopes in zip(self.columns[cells].T, self.coefficients[cells].T, strict=True):
            used = np.flatnonzero(slopes)
            shifts[:, used] += self.departures[:, columns[used]] * slopes[used]
        return shifts


@dataclass(frozen=True)
class Conditional:
    place: Locality
    wanted: Array
    errors: Array
    """Of the runs (t, d), each left out. They hold the noise and the GP's own error."""
    inflation: Array
    """How much larger these are than the noise alone."""
    clues: _Clues | None = None
    strays: float = 0.0
    """The share of draws whose known values lie beyond those of any run."""

    def resampling(self, rng: np.random.Generator) -> Resampling:
        return Resampling.of(self.place, self.errors / self.inflation, rng)

    def draws(self, resampling: Resampling) -> Iterator[tuple[slice, Array, Array]]:
        """Each block of the wanted cells, its draws (n, cells), and the variance that is doubt."""
        for cells, fit in _regressions(self.place, self.wanted):
            values, doubt = resampling.departures(cells, fit.doubt_at_draws)
            values += fit.means if self.clues is None else fit.means + self.clues.shifts(cells)
            yield cells, values, doubt


def condition(runs: WorkingSample, wanted: Array, draws: WorkingSample) -> Conditional:
    """`wanted` (t, d) are the runs' values of the cells to be drawn."""
    place = Locality.of(runs.points, draws.points)
    fit = _on_inputs(place, wanted)
    if runs.known.shape[1] == 0:
        return fit

    of_known = _regress(place, wanted, runs.known)
    known = of_known.means + _departures(draws.known, of_known)
    turn = _components(of_known.errors)
    candidates = np.hstack([of_known.errors, of_known.errors @ turn])
    judges = fit.errors[:, spaced(wanted.shape[1], MOST_JUDGES)]
    near = np.sqrt(1 + place.excess)[:, None]
    chosen = shared_predictors(candidates / near, judges / near)
    strays = 0.0
    if chosen:
        at_runs, at_draws, unclipped = (
            np.hstack([part, part @ turn])[:, chosen] for part in (runs.known, known, draws.known)
        )
        strays = float((~np.isclose(at_draws, unclipped)).any(axis=1).mean())
        place = Locality.of(np.hstack([runs.points, at_runs]), np.hstack([draws.points, at_draws]))
        fit, of_known = _on_inputs(place, wanted), _regress(place, wanted, runs.known)
    return replace(_refined(fit, of_known, known), strays=strays)


def _departures(known: Array, of_known: CellRegression) -> Array:
    """Of known values from what the parameters predict. Far beyond the runs' own departures a
    regression is a guess, so they are clipped there."""
    limits = LEEWAY * np.abs(of_known.errors).max(axis=0)
    return np.asarray(np.clip(known - of_known.means, -limits, limits))


def _regress(place: Locality, wanted: Array, values: Array) -> CellRegression:
    """Of any `values` (t, c), with the length scales that suit the wanted cells."""
    tuning = wanted[:, spaced(wanted.shape[1], TUNING_CELLS)]
    count = tuning.shape[1]
    return regress(place, np.hstack([tuning, values]), tuned=count).part(slice(count, None))


def _regressions(place: Locality, wanted: Array) -> Iterator[tuple[slice, CellRegression]]:
    for cells in blocks(wanted.shape[1], max(len(place.runs), len(place.draws))):
        yield cells, _regress(place, wanted, wanted[:, cells])


def _on_inputs(place: Locality, wanted: Array) -> Conditional:
    errors, inflation = np.empty(wanted.shape), np.empty(wanted.shape)
    for cells, fit in _regressions(replace(place, draws=place.draws[:1]), wanted):
        errors[:, cells], inflation[:, cells] = fit.errors, np.sqrt(1 + fit.doubt_at_runs)
    return Conditional(place, wanted, errors, inflation)


def _refined(fit: Conditional, of_known: CellRegression, known: Array) -> Conditional:
    near = np.sqrt(1 + fit.place.excess)[:, None]
    columns, coefficients, errors = sparse_regression(of_known.errors / near, fit.errors / near)
    clues = _Clues(_departures(known, of_known), columns, coefficients)
    return replace(fit, errors=errors * near, clues=clues)


def _components(errors: Array) -> Array:
    """Weights (c, k) of the leading principal components, which pool many weak clues."""
    sds = errors.std(axis=0) + 1e-12
    count = min(COMPONENTS, errors.shape[1] - 1)
    return np.asarray(steady_svd(errors / sds)[2][:count].T / sds[:, None])
