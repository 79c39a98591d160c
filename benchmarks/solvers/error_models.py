"""One case for each error model, with its likelihood written out by other means."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesabc._arrays import Array
from bayesabc.noise import Binomial, Custom, LogNormal, Normal, StudentT
from benchmarks.solvers import hydrology
from benchmarks.solvers.case import Case, normal_logs

TIMES = np.sort(np.random.default_rng(0).uniform(0.2, 24, 60)).round(3)
GAPS = np.append(np.inf, np.diff(TIMES))
PRIOR = {
    "absorption": stats.loguniform(0.5, 10),
    "elimination": stats.loguniform(0.01, 0.5),
    "volume": stats.loguniform(1, 100),
}
TRUTH = np.array([[1.3, 0.16, 12]])
SD, TIME = stats.loguniform(0.01, 3), stats.loguniform(0.1, 50)


def concentrations(points: Array) -> Array:
    """After an oral dose of 100 (Bateman 1910)."""
    absorption, elimination, volume = points.T[:3, :, None]
    decays = np.exp(-elimination * TIMES) - np.exp(-absorption * TIMES)
    return 100 / volume * absorption / (absorption - elimination) * decays


def lasting(shocks: Array, gaps: Array, time: float) -> Array:
    errors, error = [], 0.0
    for shock, memory in zip(shocks, np.exp(-gaps / time), strict=True):
        errors.append(error := memory * error + np.sqrt(1 - memory**2) * shock)
    return np.array(errors)


def _lasting_logs(errors: Array, gaps: Array, sds: Array, times: Array, law=stats.norm) -> Array:
    memories = np.exp(-gaps / times)
    return law.logpdf(errors, memories * np.roll(errors, 1, axis=1), sds * np.sqrt(1 - memories**2))


def _case(name: str, sizes: dict, noise, measure, logs, solve=concentrations) -> Case:
    """`logs(observed, outputs, *sizes)` gives each datum's log density, given those before."""
    observed = measure(solve(TRUTH)[0], np.random.default_rng(1))

    def log_densities(outputs: Array, points: Array) -> Array:
        return logs(observed, outputs, *points.T[3:, :, None])

    series = pd.Series(observed, pd.Index(TIMES, name="hour"))
    return Case(name, PRIOR | sizes, solve, series, noise, log_densities, evaluations=600_000)


def growing_error() -> Case:
    return _case(
        "growing_error",
        {"sd": SD, "share": stats.loguniform(0.01, 1)},
        Normal("sd", relative="share"),
        lambda values, rng: rng.normal(values, np.hypot(0.08, 0.12 * values)),
        lambda data, outputs, sd, share: normal_logs(data, outputs, np.hypot(sd, share * outputs)),
    )


def correlated_error() -> Case:
    return _case(
        "correlated_error",
        {"sd": SD, "time": TIME},
        Normal("sd", correlation_time="time"),
        lambda values, rng: values + 0.3 * lasting(rng.normal(size=60), GAPS, 1.5),
        lambda data, outputs, sd, time: _lasting_logs(data - outputs, GAPS, sd, time),
    )


def correlated_logs() -> Case:
    return _case(
        "correlated_logs",
        {"sd": SD, "time": TIME},
        LogNormal("sd", correlation_time="time"),
        lambda values, rng: values * np.exp(0.15 * lasting(rng.normal(size=60), GAPS, 1.5)),
        lambda data, outputs, sd, time: _lasting_logs(np.log(data / outputs), GAPS, sd, time),
    )


def heavy_tails() -> Case:
    return _case(
        "heavy_tails",
        {"sd": SD, "dof": stats.loguniform(1, 30)},
        StudentT("sd", "dof"),
        lambda values, rng: values + 0.15 * rng.standard_t(2.5, 60),
        lambda data, outputs, sd, dof: stats.t.logpdf(data, dof, outputs, sd),
    )


def correlated_tails() -> Case:
    return _case(
        "correlated_tails",
        {"sd": SD, "time": TIME},
        StudentT("sd", 4, correlation_time="time"),
        lambda values, rng: values + 0.2 * lasting(rng.standard_t(4, 60), GAPS, 1.5),
        lambda data, outputs, sd, time: _lasting_logs(data - outputs, GAPS, sd, time, _StudentFour),
    )


class _StudentFour:
    @staticmethod
    def logpdf(values: Array, means: Array, scales: Array) -> Array:
        return stats.t.logpdf(values, 4, means, scales)


def detection_limits() -> Case:
    def logs(data: Array, outputs: Array, sd: Array) -> Array:
        scores = (data - outputs) / sd
        beyond = special.log_ndtr(np.where(data <= 1, scores, -scores))
        return np.where((data <= 1) | (data >= 5.5), beyond, normal_logs(data, outputs, sd))

    return _case(
        "detection_limits",
        {"sd": SD},
        Normal("sd", limits=(1, 5.5)),
        lambda values, rng: rng.normal(values, 0.4).clip(1, 5.5),
        logs,
    )


def summed_errors() -> Case:
    def logs(data: Array, outputs: Array, drift: Array, time: Array) -> Array:
        """A Kalman filter."""
        mean, variance, columns = 0.0, 0.0, []
        for error, memory in zip((data - outputs).T, np.exp(-GAPS / time).T, strict=True):
            mean, variance = memory * mean, memory**2 * variance + (1 - memory**2) * drift.T[0] ** 2
            columns.append(normal_logs(error, mean, np.sqrt(variance + 0.01)))
            gain = variance / (variance + 0.01)
            mean, variance = mean + gain * (error - mean), (1 - gain) * variance
        return np.column_stack(columns)

    return _case(
        "summed_errors",
        {"drift": SD, "time": TIME},
        Normal(0.1) + Normal("drift", correlation_time="time"),
        lambda values, rng: rng.normal(values + 0.3 * lasting(rng.normal(size=60), GAPS, 2), 0.1),
        logs,
    )


def scaled_matrix() -> Case:
    matrix = 0.5 * np.exp(-((TIMES[:, None] - TIMES) ** 2) / 8) + 0.5 * np.eye(60)
    root = np.linalg.cholesky(matrix)
    return _case(
        "scaled_matrix",
        {"sd": SD},
        Normal("sd", cov=matrix),
        lambda values, rng: values + 0.3 * root @ rng.normal(size=60),
        lambda data, outputs, sd: normal_logs((data - outputs) @ np.linalg.inv(root).T, 0, sd),
    )


def binomial_counts() -> Case:
    trials = np.random.default_rng(2).integers(10, 60, 60)
    return _case(
        "binomial_counts",
        {},
        Binomial(trials),
        lambda chances, rng: 1.0 * rng.binomial(trials, chances),
        lambda data, chances: stats.binom.logpmf(data, trials, chances),
        lambda points: 1 - np.exp(-concentrations(points) / 4),
    )


def own_likelihood() -> Case:
    def laplace(simulated: Array, observed: Array, params: dict) -> Array:
        return -np.abs(observed - simulated) / params["b"] - np.log(2 * params["b"])

    return _case(
        "own_likelihood",
        {"b": SD},
        Custom(laplace, ["b"]),
        lambda values, rng: rng.laplace(values, 0.2),
        lambda data, outputs, b: stats.laplace.logpdf(data, outputs, b),
    )


def _correlated_river(name: str, noise, scale: Callable, sd: tuple, data: Path) -> Case:
    solve, observed = hydrology.river(data)
    gaps = np.append(np.inf, np.ones(len(observed) - 1))

    def log_densities(outputs: Array, points: Array) -> Array:
        return _lasting_logs(scale(observed) - scale(outputs), gaps, *points.T[5:, :, None])

    prior = hydrology.HYMOD_PRIOR | {"sigma": sd, "days": stats.loguniform(0.5, 300)}
    sizes = {"budget": 300, "batch": 20, "evaluations": 400_000}
    noise = noise("sigma", correlation_time="days")
    return Case(name, prior, solve, observed, noise, log_densities, **sizes)


def river_correlated(data: Path) -> Case:
    return _correlated_river("river_correlated", Normal, np.asarray, (0.1, 30), data)


def river_correlated_logs(data: Path) -> Case:
    return _correlated_river("river_correlated_logs", LogNormal, np.log, (0.01, 3), data)


CASES = (
    growing_error,
    correlated_error,
    correlated_logs,
    heavy_tails,
    correlated_tails,
    detection_limits,
    summed_errors,
    scaled_matrix,
    binomial_counts,
    own_likelihood,
)
RIVERS = (river_correlated, river_correlated_logs)
