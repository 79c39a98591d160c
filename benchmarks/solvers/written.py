"""Small models that we wrote. Two have real data: lynx and hare, and a common cold."""

from dataclasses import replace

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.examples.lynx_hare import EXAMPLE, PELTS
from bayesabc.noise import LogNormal, Normal, Poisson
from benchmarks.models.lynx_hare import NOISE, PRIOR, log_curves
from benchmarks.solvers.case import Case

# A common cold on Tristan da Cunha in 1967 (Toni et al. 2009), on days 1 to 21.
INFECTED = (1, 1, 3, 7, 6, 10, 13, 13, 14, 14, 17, 10, 6, 6, 4, 3, 1, 1, 1, 1, 0)
RECOVERED = (0, 0, 0, 0, 5, 7, 8, 13, 13, 16, 16, 24, 30, 31, 33, 34, 36, 36, 36, 36, 37)


def lynx_hare() -> Case:
    observed = PELTS.to_numpy().T

    def solve(points: Array) -> Array:
        return np.exp([log_curves(point) for point in points])

    def log_densities(outputs: Array, points: Array) -> Array:
        sds = np.repeat(points[:, 6:], len(PELTS), axis=1) if points.shape[1] > 6 else NOISE
        return stats.norm.logpdf(np.log(observed.ravel()), np.log(outputs.clip(1e-300)), sds)

    noise = LogNormal({0: "hare_error", 1: "lynx_error"})
    return Case("lynx_hare", dict(EXAMPLE.prior), solve, observed, noise, log_densities)


def lynx_hare_fixed() -> Case:
    """With the error known, as PyVBMC is given it."""
    return replace(lynx_hare(), name="lynx_hare_fixed", prior=PRIOR, noise=LogNormal(NOISE))


@njit(cache=True)
def _colds(points: Array) -> Array:
    """SIR equations from one case, in a form whose steps stay stable at any rates."""
    days, steps = len(INFECTED), 40
    curves = np.empty((len(points), 2 * days))
    for row in range(len(points)):
        infection, recovery, susceptible = points[row, 0], points[row, 1], points[row, 2]
        infected, recovered, staying = 1.0, 0.0, np.exp(-recovery / steps / 2)
        for day in range(days):
            curves[row, day], curves[row, days + day] = infected, recovered
            for _ in range(steps):
                recovered, infected = recovered + infected * (1 - staying), infected * staying
                total = susceptible + infected
                odds = susceptible / infected * np.exp(-infection * total / steps)
                susceptible, infected = total * odds / (1 + odds), total / (1 + odds)
                recovered, infected = recovered + infected * (1 - staying), infected * staying
    return curves


def tristan() -> Case:
    observed = np.array([INFECTED, RECOVERED], dtype=float)
    prior = {
        "infection": (0, 0.1),
        "recovery": (0, 1),
        "susceptible": stats.randint(37, 101),
        "sigma": (0.5, 10),
    }

    def log_densities(outputs: Array, points: Array) -> Array:
        return stats.norm.logpdf(observed.ravel(), outputs, points[:, 3:])

    return Case("tristan", prior, _colds, observed, Normal("sigma"), log_densities)


def tristan_wide() -> Case:
    """With priors of which the posterior fills a tiny corner, and with the errors of counts."""
    case = tristan()
    prior = {"infection": (0, 3), "recovery": (0, 3), "susceptible": case.prior["susceptible"]}

    def log_densities(outputs: Array, points: Array) -> Array:
        return stats.poisson.logpmf(case.observed.ravel(), outputs)

    changes = {"prior": prior, "noise": Poisson(), "log_densities": log_densities}
    return replace(case, name="tristan_wide", **changes)


def with_normal_error(name: str, prior: dict, solve, truth: list, sd: float, **options) -> Case:
    exact = solve(np.array([truth], dtype=float))[0]
    observed = exact + sd * np.random.default_rng(1).standard_normal(len(exact))

    def log_densities(outputs: Array, points: Array) -> Array:
        return stats.norm.logpdf(observed, outputs, sd)

    return Case(name, prior, solve, observed, Normal(sd), log_densities, **options)


def logistic() -> Case:
    def solve(points: Array) -> Array:
        rate, capacity = points.T[:, :, None]
        return capacity / (1 + (capacity / 5 - 1) * np.exp(-rate * np.arange(12)))

    prior = {"rate": (0.1, 2), "capacity": (20, 200)}
    return with_normal_error("logistic", prior, solve, [0.6, 100], 5, budget=100)


def echo() -> Case:
    """Two pulses of nearly equal height, which can swap places."""

    def solve(points: Array) -> Array:
        first, second, width = points.T[:, :, None]
        times = np.linspace(0, 10, 30)
        pulses = [np.exp(-(((times - centre) / width) ** 2) / 2) for centre in (first, second)]
        return pulses[0] + 0.98 * pulses[1]

    prior = {"first": (0, 10), "second": (0, 10), "width": (0.4, 2)}
    return with_normal_error("echo", prior, solve, [3, 6.5, 0.9], 0.1, has_modes=True)


def damped_wave() -> Case:
    """Five parameters shape a wave, and fifteen add ripples that the error hides."""

    def solve(points: Array) -> Array:
        times = np.linspace(0, 6, 40)
        height, decay, frequency, phase, level = points.T[:5, :, None]
        ripples = 0.01 * np.sin(points[:, 5:]) @ np.cos(np.outer(np.arange(1, 16), times))
        return level + height * np.exp(-decay * times) * np.sin(frequency * times + phase) + ripples

    prior = {"height": (0.5, 5), "decay": (0, 1), "frequency": (1, 3), "phase": (-1, 1)}
    prior |= {"level": (-1, 1)} | {f"ripple_{index}": (-1, 1) for index in range(15)}
    truth = [2, 0.3, 2.2, 0.3, 0.2, *[0] * 15]
    return with_normal_error("damped_wave", prior, solve, truth, 0.15, budget=500)


CASES = (lynx_hare, lynx_hare_fixed, tristan, tristan_wide, logistic, echo, damped_wave)
