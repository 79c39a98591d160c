"""A river's discharge and two pumping tests: real data, and models that cannot fit them."""

from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit
from scipy import special, stats

from bayesabc._arrays import Array
from bayesabc.noise import LogNormal, Normal
from benchmarks.solvers.case import Case, normal_logs

HYMOD_PRIOR = {
    "cmax": (1, 500),
    "bexp": (0.1, 2),
    "alpha": (0.1, 0.99),
    "Ks": (0.001, 0.1),
    "Kq": (0.1, 0.99),
}
LITRES_PER_SECOND = 1.783e6 / 86_400  # for each mm a day over the catchment
SIZES = {"budget": 200, "batch": 20, "evaluations": 300_000}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


@njit(cache=True)
def hymod(points: Array, rain: Array, evaporation: Array) -> Array:
    """Boyle's (2001) model. The capacities of its soil follow a Pareto law. In mm a day."""
    flows = np.empty((len(points), len(rain)))
    for row in range(len(points)):
        deepest, shape, quick_share, slow_rate, quick_rate = points[row, :5]
        capacity, soil, slow, quick = deepest / (shape + 1), 0.0, 0.0, np.zeros(3)
        for day in range(len(rain)):
            runoff = 0.0
            if rain[day] > 0:
                empty_share = abs(1 - soil / capacity) ** (1 / (shape + 1)) - rain[day] / deepest
                wetted = capacity * (1 - max(empty_share, 0.0) ** (shape + 1))
                runoff, soil = max(rain[day] - (wetted - soil), 0.0), wetted
            soil = max(soil * (1 - evaporation[day] / capacity), 0.0)
            slow += (1 - quick_share) * runoff
            passing = quick_share * runoff
            for store in range(3):
                quick[store] += passing
                passing = quick_rate * quick[store]
                quick[store] -= passing
            flows[row, day] = passing + slow_rate * slow
            slow *= 1 - slow_rate
    return flows


def river(data: Path):
    """2012 warms the model up, and 2013 to 2015 are fitted."""
    table = pd.read_csv(data / "rivers" / "hymod_input.csv", sep=";").iloc[: 366 + 1095]
    rain, evaporation, discharge = table.iloc[:, 1:].to_numpy().T.copy()

    def solve(points: Array) -> Array:
        return LITRES_PER_SECOND * hymod(points, rain, evaporation)[:, 366:]

    return solve, discharge[366:]


def river_normal(data: Path) -> Case:
    solve, observed = river(data)

    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(observed, outputs, points[:, 5:])

    prior = HYMOD_PRIOR | {"sigma": (0.1, 30)}
    return Case("river_normal", prior, solve, observed, Normal("sigma"), log_densities, **SIZES)


def river_lognormal(data: Path) -> Case:
    solve, observed = river(data)

    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(np.log(observed), np.log(outputs), points[:, 5:])

    prior, noise = HYMOD_PRIOR | {"sigma": (0.01, 3)}, LogNormal("sigma")
    return Case("river_lognormal", prior, solve, observed, noise, log_densities, **SIZES)


def _wells(files: dict[float, Path]) -> tuple[Array, Array, Array]:
    """The distance, time and reading of each measurement."""
    tables = {distance: np.loadtxt(path) for distance, path in files.items()}
    distances = np.concatenate([np.full(len(table), key) for key, table in tables.items()])
    return distances, *np.vstack(list(tables.values())).T


def _pumping_test(name: str, prior: dict, solve, observed: Array) -> Case:
    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(observed, outputs, points[:, -1:])

    prior = prior | {"sigma": stats.loguniform(1e-4, 1)}
    return Case(name, prior, solve, observed, Normal("sigma"), log_densities, **SIZES)


def oude_korendijk(data: Path) -> Case:
    """Theis's solution for a confined aquifer."""
    files = {metres: data / "pumping" / f"oudekorendijk_h{metres}.dat" for metres in (30, 90)}
    distances, minutes, drawdowns = _wells(files)

    def solve(points: Array) -> Array:
        transmissivity, storage = points.T[:2, :, None]
        u = distances**2 * storage / (4 * transmissivity * minutes / 1440)
        return 788 / (4 * np.pi * transmissivity) * special.exp1(u)

    prior = {"T": stats.loguniform(1, 1e5), "S": stats.loguniform(1e-7, 0.1)}
    return _pumping_test("oude_korendijk", prior, solve, drawdowns)


def dalem(data: Path) -> Case:
    """Hantush and Jacob's solution for a leaky aquifer, integrated over log y."""
    files = {metres: data / "pumping" / f"dalem_p{metres}.txt" for metres in (30, 60, 90, 120)}
    distances, days, heads = _wells(files)

    def solve(points: Array) -> Array:
        transmissivity, storage, leakage = points.T[:3, :, None]
        u = distances**2 * storage / (4 * transmissivity * days)
        low, high = np.log(u)[..., None], np.log(u + 20)[..., None]
        y = np.exp(low + (high - low) * (NODES + 1) / 2)
        heights = np.exp(-y - (distances / leakage)[..., None] ** 2 / (4 * y))
        well_function = ((high - low) / 2 * heights) @ WEIGHTS
        return -761 / (4 * np.pi * transmissivity) * well_function

    prior = {"T": stats.loguniform(1, 1e5), "S": stats.loguniform(1e-7, 0.1)}
    return _pumping_test("dalem", prior | {"B": stats.loguniform(10, 1e5)}, solve, heads)


CASES = (river_normal, river_lognormal, oude_korendijk, dalem)
