"""Draws of some cells, given the parameters and the values of others.

The runs are a sample of the simulator at known parameters. So a regression of the wanted cells on
the parameters and the known cells gives their conditional law, wherever the runs were placed.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.emulation.noisy.cells import CellRegression, Locality, regress
from bayesabc.gp.low_rank import spaced
from bayesabc.prediction.bootstrap import choose_donors, resample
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


@dataclass(frozen=True)
class Conditional:
    place: Locality
    fit: CellRegression
    strays: float = 0.0
    """The share of draws whose known values lie beyond those of any run."""

    def draw(self, rng: np.random.Generator) -> tuple[Array, Indices, Array]:
        """The wanted cells (n, d), each draw's donor, and the variance that is doubt (d,)."""
        donors = choose_donors(self.place, rng)
        values, doubt = resample(self.place, self.fit, donors, rng)
        return values, donors, doubt


def condition(runs: WorkingSample, wanted: Array, draws: WorkingSample) -> Conditional:
    """`wanted` (t, d) are the runs' values of the cells to be drawn."""
    place = Locality.of(runs.points, draws.points)
    fit, of_known = _regress_both(place, wanted, runs.known)
    if runs.known.shape[1] == 0:
        return Conditional(place, fit)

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
        fit, of_known = _regress_both(place, wanted, runs.known)
    return Conditional(place, _refined(place, fit, of_known, known), strays)


def _departures(known: Array, of_known: CellRegression) -> Array:
    """Of known values from what the parameters predict. Far beyond the runs' own departures a
    regression is a guess, so they are clipped there."""
    limits = LEEWAY * np.abs(of_known.errors).max(axis=0)
    return np.asarray(np.clip(known - of_known.means, -limits, limits))


def _regress_both(
    place: Locality, wanted: Array, known: Array
) -> tuple[CellRegression, CellRegression]:
    fit = regress(place, np.hstack([wanted, known]), tuned=wanted.shape[1])
    return fit.part(slice(wanted.shape[1])), fit.part(slice(wanted.shape[1], None))


def _refined(
    place: Locality, fit: CellRegression, of_known: CellRegression, known: Array
) -> CellRegression:
    """What is left of each wanted cell may follow a few known ones, such as those of its date."""
    near = np.sqrt(1 + place.excess)[:, None]
    columns, coefficients, errors = sparse_regression(of_known.errors / near, fit.errors / near)
    departures, means = _departures(known, of_known), fit.means.copy()
    for column, coefficient in zip(columns.T, coefficients.T, strict=True):
        means += departures[:, column] * coefficient
    return replace(fit, means=means, errors=errors * near)


def _components(errors: Array) -> Array:
    """Weights (c, k) of the leading principal components, which pool many weak clues."""
    sds = errors.std(axis=0) + 1e-12
    count = min(COMPONENTS, errors.shape[1] - 1)
    return np.asarray(np.linalg.svd(errors / sds, full_matrices=False)[2][:count].T / sds[:, None])
