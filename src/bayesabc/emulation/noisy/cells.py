"""A GP regression of many outputs, or cells, fitted for the place where draws are wanted."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.shared import SharedBasis
from bayesabc.gp.shared_tuning import best_hyperparameters, hyperpriors
from bayesabc.sampling.mixture import covariance_of

KERNEL = KERNELS["squared_exponential"]
# Length scales are learned from a part of the runs and cells, which trades accuracy for time.
TUNING_RUNS, TUNING_CELLS, TUNING_STEPS = 150, 8, 15
SHORT = 0.4  # a length scale of 0.8 sds of the runs
SHORTER = (0.3, 0.1)  # length scales that are tried as well, as shares of the usual one
CLEAR_GAIN = 0.2  # in the log of the typical error
FAINTEST_NOISE = 1e-3  # of a cell's sd: the guess that the GP starts from
WIDENING = 0.3  # the share of the runs' covariance that widens the draws' own, to define "near"


@dataclass(frozen=True)
class Locality:
    """The inputs (t, k) of the runs and (n, k) of the draws, in units of order one."""

    runs: Array
    draws: Array
    distances: Array
    """Of each run from the draws' centre, squared."""
    farthest_draws: float
    """The squared distance within which 99% of the draws lie."""

    @classmethod
    def of(cls, runs: Array, draws: Array) -> "Locality":
        centre, units = draws.mean(axis=0), 2 * runs.std(axis=0) + 1e-12
        runs, draws = (runs - centre) / units, (draws - centre) / units
        spread = covariance_of(draws) + WIDENING * covariance_of(runs) + 1e-9 * np.eye(len(centre))
        distances, of_draws = (
            np.einsum("ij,ji->i", rows, np.linalg.solve(spread, rows.T)) for rows in (runs, draws)
        )
        return cls(runs, draws, distances, float(np.quantile(of_draws, 0.99)))

    @property
    def excess(self) -> Array:
        """How far each run lies beyond the nearer half. A far one need only be fitted roughly."""
        relative = self.distances / (np.median(self.distances) + 1e-12)
        return np.asarray((4 * np.maximum(relative - 1, 0)) ** 2)

    def smoother(self) -> SharedBasis:
        """A GP with the usual length scales, for what the runs say too little about to tune one."""
        hyperparameters = hyperpriors(self.runs.shape[1])[:, 0]
        return SharedBasis(KERNEL, hyperparameters, self.runs, np.zeros(len(self.runs)))


@dataclass(frozen=True)
class CellRegression:
    """The last axis of every array runs over the cells."""

    means: Array
    """At the draws."""
    errors: Array
    """At the runs, each left out. They hold the noise and the GP's own error."""
    doubt_at_runs: Array
    """The GP's variance over the noise variance."""
    doubt_at_draws: Array

    def part(self, cells: slice) -> "CellRegression":
        return CellRegression(*(array[:, cells] for array in vars(self).values()))


def regress(place: Locality, values: Array, tuned: int) -> CellRegression:
    """The length scales suit the first `tuned` cells."""
    centres, units = values.mean(axis=0), FAINTEST_NOISE * values.std(axis=0) + 1e-300
    scaled, excess = (values - centres) / units, place.excess
    rows = np.argsort(place.distances)[spaced(len(values), TUNING_RUNS)]
    tuning = scaled[rows][:, spaced(tuned, TUNING_CELLS)]
    hyperparameters = _hyperparameters(place.runs[rows], excess[rows], tuning)
    process = SharedBasis(KERNEL, hyperparameters, place.runs, excess).condition(scaled)
    means, variances = process.moments(place.draws)
    return CellRegression(
        centres + units * means,
        units * process.leave_one_out().errors,
        process.left_out_doubts() * process.basis.weights[:, None] / process.noises,
        variances / process.noises,
    )


def _hyperparameters(inputs: Array, excess: Array, values: Array) -> Array:
    """For runs that are listed nearest first.

    From long length scales alone, a search would take a rough function for noise. Short ones can
    in turn pass uneven noise off as a function, so they must predict the near runs clearly better.
    """

    def log_error(hyperparameters: Array) -> float:
        basis = SharedBasis(KERNEL, hyperparameters, inputs, excess)
        errors = basis.condition(values).leave_one_out().errors
        return float(np.log(np.abs(errors[: len(errors) // 2 + 1]).mean(axis=0) + 1e-300).mean())

    usual = hyperpriors(inputs.shape[1])[:, 0]
    tuned = best_hyperparameters([usual], TUNING_STEPS, KERNEL, inputs, excess, values)
    smooth = np.concatenate([np.maximum(tuned[:-2], np.log(SHORT)), tuned[-2:]])
    shorter = [np.concatenate([usual[:-2] + np.log(share), tuned[-2:]]) for share in SHORTER]
    rough = min([tuned, *shorter], key=log_error)
    if log_error(rough) > log_error(smooth) - CLEAR_GAIN:
        return smooth
    return best_hyperparameters([rough], TUNING_STEPS, KERNEL, inputs, excess, values)


def quick_errors(smoother: SharedBasis, values: Array) -> Array:
    """Leave-one-out errors, with no length scale tuned."""
    units = 0.1 * values.std(axis=0) + 1e-300
    process = smoother.condition((values - values.mean(axis=0)) / units)
    return np.asarray(units * process.leave_one_out().errors)
