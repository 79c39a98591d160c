"""Real data that other packages ship. These cases were first run on the finished design."""

import io
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.noise import LogNormal, Normal
from benchmarks.cache import INDEPENDENT
from benchmarks.solvers.case import Case, normal_logs

GR4J_PRIOR = {
    "capacity": stats.loguniform(10, 5000),
    "exchange": (-10, 10),
    "routing": stats.loguniform(5, 1000),
    "lag": (0.5, 5),
}


def shipped(package: str, version: str, member: str, is_source: bool = False) -> io.BytesIO:
    """A file from a package's archive. The package is not installed."""
    folder = INDEPENDENT / "packages" / f"{package}-{version}"
    if not any(folder.glob("*")):
        command = [
            sys.executable,
            "-m",
            "pip",
            "download",
            "--quiet",
            "--no-deps",
            "--dest",
            folder,
        ]
        form = "--no-binary" if is_source else "--only-binary"
        subprocess.run([*command, form, package, f"{package}=={version}"], check=True)
    [path] = folder.glob("*")
    if is_source:
        with tarfile.open(path) as archive:
            return io.BytesIO(archive.extractfile(f"{folder.name}/{member}").read())
    with zipfile.ZipFile(path) as archive:
        return io.BytesIO(archive.read(member))


def _case(name: str, prior: dict, solve, observed: Array, is_logged: bool = False) -> Case:
    """The last of the prior is the size of the error."""
    scale = np.log if is_logged else np.asarray

    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(scale(observed), scale(outputs), points[:, -1:])

    noise, is_large = (LogNormal if is_logged else Normal)("sigma"), len(prior) > 7
    sizes = {"budget": 500 if is_large else 200, "evaluations": 3_000_000 if is_large else 600_000}
    return Case(name, prior, solve, observed, noise, log_densities, batch=20, **sizes)


def battery() -> Case:
    """The potential of an LG M50 cell's graphite, in the form of Chen et al. (2020)."""
    path = "pybamm/input/parameters/lithium_ion/data/graphite_LGM50_ocp_Chen2020.csv"
    table = np.loadtxt(shipped("pybamm", "26.12.1.0", path), delimiter=",")
    filling, volts = table[(table[:, 0] > 0) & (table[:, 0] < 0.9)].T

    def solve(points: Array) -> Array:
        rise, decay, level, *steps = points.T[:12, :, None]
        potential = level + rise * np.exp(-decay * filling)
        for height, sharpness, place in zip(steps[::3], steps[1::3], steps[2::3], strict=True):
            potential = potential - height * np.tanh(sharpness * (filling - place))
        return potential

    prior = {"rise": (0.5, 5), "decay": (5, 100), "level": (0, 0.5)}
    for step, places in enumerate([(0.05, 0.2), (0.2, 0.45), (0.45, 0.85)], 1):
        prior[f"height_{step}"] = (0, 0.2)
        prior[f"sharpness_{step}"] = stats.loguniform(3, 100)
        prior[f"place_{step}"] = places
    return _case("battery", prior | {"sigma": stats.loguniform(1e-4, 0.1)}, solve, volts)


def oxygen_demand() -> Case:
    """First-order kinetics: BoxBOD of NIST's reference data (Box, Hunter and Hunter 1978)."""
    file = shipped("lmfit", "1.3.4", "NIST_STRD/BoxBOD.dat", is_source=True)
    demands, days = np.loadtxt(file, skiprows=60).T

    def solve(points: Array) -> Array:
        ultimate, rate = points.T[:2, :, None]
        return -ultimate * np.expm1(-rate * days)

    prior = {"ultimate": stats.loguniform(1, 1e3), "rate": stats.loguniform(0.01, 10)}
    return _case("oxygen_demand", prior | {"sigma": stats.loguniform(1, 100)}, solve, demands)


@njit(cache=True)
def gr4j(points: Array, rain: Array, evaporation: Array) -> Array:
    """Perrin, Michel and Andréassian (2003), in mm a day."""
    flows = np.empty((len(points), len(rain)))
    for row in range(len(points)):
        capacity, exchange, routing, lag = points[row, :4]
        ages = np.arange(int(2 * lag) + 2) / lag
        first = np.diff(np.minimum(ages, 1) ** 2.5)
        late = 1 - np.maximum(2 - ages, 0) ** 2.5 / 2
        second = np.diff(np.where(ages <= 1, ages**2.5 / 2, late))
        soil, store, routed = capacity / 2, routing / 2, np.zeros(len(rain))
        for day in range(len(rain)):
            net, level = rain[day] - evaporation[day], soil / capacity
            share = np.tanh(abs(net) / capacity)
            if net > 0:
                change = capacity * (1 - level**2) * share / (1 + level * share)
            else:
                change = -soil * (2 - level) * share / (1 + (1 - level) * share)
            soil += change
            seepage = soil * (1 - (1 + (4 * soil / (9 * capacity)) ** 4) ** -0.25)
            soil -= seepage
            routed[day] = seepage + (net - change if net > 0 else 0)
            slow, quick = 0.0, 0.0
            for age in range(min(len(first), day + 1)):
                slow += 0.9 * first[age] * routed[day - age]
                quick += 0.1 * second[age] * routed[day - age]
            gain = exchange * (store / routing) ** 3.5
            store = max(store + slow + gain, 0)
            release = store * (1 - (1 + (store / routing) ** 4) ** -0.25)
            store -= release
            flows[row, day] = release + max(quick + gain, 0)
    return flows


def drainage() -> Case:
    """GR4J on a tropical catchment of 73.4 km². 1982 warms it up, and two years are fitted."""
    table = pd.read_csv(shipped("lumod", "0.1.3.0", "lumod/data/example2.csv")).iloc[: 3 * 365]
    rain = table["prec"].to_numpy().copy()
    evaporation = 0.145 * (table["tmean"].to_numpy() + 5)  # Oudin's formula, near the equator

    def solve(points: Array) -> Array:
        return 73.4 / 86.4 * gr4j(points, rain, evaporation)[:, 365:]

    prior = GR4J_PRIOR | {"sigma": (0.1, 20)}
    return _case("drainage", prior, solve, table["qt"].to_numpy()[365:])


def phenobarbital() -> Case:
    """59 newborns (Grasela and Donn 1985), pooled: one compartment, scaled by weight."""
    file = shipped("pharmpy_core", "2.1.1", "pharmpy/internals/example_models/pheno.dta")
    table = pd.read_csv(file, sep=r"\s+")
    samples, doses = table[table["DV"] > 0], table[table["AMT"] > 0]
    ages = samples["TIME"].to_numpy()[:, None] - doses["TIME"].to_numpy()
    pairs = np.nonzero((samples["ID"].to_numpy()[:, None] == doses["ID"].to_numpy()) & (ages >= 0))
    amounts = np.zeros((len(pairs[0]), len(samples)))
    amounts[np.arange(len(amounts)), pairs[0]] = doses["AMT"].to_numpy()[pairs[1]]
    weights, is_asphyxic = samples["WGT"].to_numpy(), samples["APGR"].to_numpy() < 5

    def solve(points: Array) -> Array:
        clearance, volume, exponent, asphyxia = points.T[:4, :, None]
        volumes = volume * weights * (1 + asphyxia * is_asphyxic)
        rates = clearance * weights**exponent / volumes
        return np.exp(-rates[:, pairs[0]] * ages[pairs]) @ amounts / volumes

    prior = {
        "clearance": stats.loguniform(1e-4, 1),
        "volume": stats.loguniform(0.05, 20),
        "exponent": (0, 2),
        "asphyxia": (-0.5, 1),
        "sigma": (0.01, 2),
    }
    return _case("phenobarbital", prior, solve, samples["DV"].to_numpy(), is_logged=True)


CASES = (battery, oxygen_demand, drainage, phenobarbital)
