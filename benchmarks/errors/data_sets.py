"""Four solvers and five kinds of error. Each data set has its own truth, drawn from the prior."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesabc._arrays import Array
from bayesabc.noise import Normal
from benchmarks.solvers import error_models
from benchmarks.solvers.case import Case, normal_logs

SIZE = 0.04  # of an error, over the range of the true values


class Solver(NamedTuple):
    prior: dict[str, Any]
    times: Array
    values: Callable[..., Array]
    """Of the times, and a column for each parameter."""


def _swing(times: Array, size: Array, damping: Array, rate: Array, rest: Array) -> Array:
    return rest + size * np.exp(-damping * times) * np.cos(rate * times)


SOLVERS = {
    "decay": Solver(
        {"start": (2, 10), "rate": (0.1, 1)},
        np.linspace(0, 10, 100),
        lambda times, start, rate: start * np.exp(-rate * times),
    ),
    "growth": Solver(
        {"capacity": (50, 200), "rate": (0.3, 1), "middle": (6, 14)},
        np.arange(0, 25, 0.5),
        lambda times, capacity, rate, middle: capacity * special.expit(rate * (times - middle)),
    ),
    "dose": Solver(
        {"absorption": (1, 4), "elimination": (0.08, 0.4), "volume": stats.loguniform(5, 50)},
        error_models.TIMES,
        lambda _, *columns: error_models.concentrations(np.hstack(columns)),
    ),
    "swing": Solver(
        {"size": (1, 4), "damping": (0.05, 0.25), "rate": (0.8, 1.2), "rest": (4, 8)},
        np.linspace(0, 15, 150),
        _swing,
    ),
}


def _correlated(times: Array, values: Array, rng: np.random.Generator) -> Array:
    gaps, time = np.append(np.inf, np.diff(times)), np.ptp(times) * rng.uniform(0.02, 0.1)
    return error_models.lasting(rng.normal(size=len(times)), gaps, time)


def _structural(times: Array, values: Array, rng: np.random.Generator) -> Array:
    """A smooth curve that the solver lacks, twice as large as the instrument's error."""
    length = np.ptp(times) * rng.uniform(0.05, 0.2)
    covariance = np.exp(-(((times[:, None] - times) / length) ** 2) / 2) + 0.25 * np.eye(len(times))
    return np.linalg.cholesky(covariance) @ rng.normal(size=len(times))


KINDS: dict[str, Callable[[Array, Array, np.random.Generator], Array]] = {
    "plain": lambda times, _, rng: rng.normal(size=len(times)),
    "growing": lambda _, values, rng: rng.normal(0, np.hypot(0.1, 2 * values / values.max())),
    "correlated": _correlated,
    "heavy": lambda times, _, rng: rng.standard_t(3, len(times)),
    "structural": _structural,
}


def data_set(name: str, kind: str, seed: int) -> tuple[Case, Array]:
    """Under plain normal errors of unknown size; and the truth."""
    solver, rng = SOLVERS[name], np.random.default_rng([seed, *(name + kind).encode()])

    def solve(points: Array) -> Array:
        return solver.values(solver.times, *points.T[: len(solver.prior), :, None])

    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(observed, outputs, points[:, -1:])

    [truth] = Case(name, solver.prior, solve, np.empty(0), None, log_densities).model.draw(1, rng)
    [values] = solve(truth[None])
    observed = values + SIZE * np.ptp(values) * KINDS[kind](solver.times, values, rng)
    prior = solver.prior | {"sigma": stats.loguniform(1e-3 * observed.std(), 3 * observed.std())}
    series = pd.Series(observed, pd.Index(solver.times, name="time"))
    sizes = {"budget": 80, "batch": 10, "evaluations": 100_000}
    return Case(name, prior, solve, series, Normal("sigma"), log_densities, **sizes), truth
