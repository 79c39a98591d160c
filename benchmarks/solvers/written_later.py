"""More models that we wrote, from five fields. Their data are made up."""

import numpy as np
from numba import njit
from scipy import signal, stats

from bayesabc._arrays import Array
from bayesabc.noise import LogNormal, NegativeBinomial, Normal
from benchmarks.solvers.case import Case


def _at(solve, *truth: float) -> Array:
    return solve(np.array([truth], dtype=float))[0]


def oral_dose() -> Case:
    """A drug's concentration after one dose. Absorption and elimination can swap rates, with
    another volume, so there are two modes of unequal width."""
    hours = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24])

    def solve(points: Array) -> Array:
        absorption, elimination, volume = points.T[:3, :, None]
        waves = np.exp(-elimination * hours) - np.exp(-absorption * hours)
        return 320 / volume * absorption * waves / (absorption - elimination)

    observed = _at(solve, 0.9, 0.15, 32) * np.random.default_rng(11).lognormal(0, 0.15, len(hours))
    rate = stats.loguniform(0.03, 3)
    prior = {"absorption": rate, "elimination": rate, "volume": stats.lognorm(1, scale=15)}

    def log_densities(outputs: Array, points: Array) -> Array:
        return stats.norm.logpdf(np.log(observed), np.log(outputs), 0.15)

    return Case("oral_dose", prior, solve, observed, LogNormal(0.15), log_densities, has_modes=True)


def warming() -> Case:
    """An energy balance of two layers under 15 forcings, most of them slight: 20 parameters. The
    errors of the yearly temperatures are correlated."""
    years = np.arange(60)
    rng = np.random.default_rng(12)
    slight = 0.02 * np.cumsum(rng.standard_normal((12, len(years))), axis=1) / np.sqrt(len(years))
    eruptions = -2.5 * signal.lfilter([1], [1, -0.4], np.isin(years, [4, 23, 32]).astype(float))
    major = [2.6 * (years / 60) ** 1.5, -0.9 * np.sin(years / 30), eruptions]
    forcings = np.vstack([major, slight])

    def solve(points: Array) -> Array:
        feedback, upper, exchange, deep, efficacy = points.T[:5]
        heating = points[:, 5:] @ forcings
        surface, ocean, path = np.zeros(len(points)), np.zeros(len(points)), []
        damping = feedback + efficacy * exchange
        for year in years:
            balance = (heating[:, year] + efficacy * exchange * ocean) / damping
            surface = balance + (surface - balance) * np.exp(-damping / upper)
            ocean = ocean + exchange * (surface - ocean) / deep
            path.append(surface)
        return np.transpose(path)

    prior = {"feedback": (0.3, 3), "upper": (2, 20), "exchange": (0.4, 1), "deep": (60, 200)}
    prior |= {"efficacy": (0.9, 1.4), "gases": (0.7, 1.3), "aerosols": (0, 2), "eruptions": (0, 2)}
    prior |= {f"minor_{index}": stats.norm(1, 0.5) for index in range(12)}
    covariance = 0.06**2 * 0.5 ** np.abs(years[:, None] - years)
    errors = stats.multivariate_normal(np.zeros(len(years)), covariance)
    observed = _at(solve, 1.2, 7, 0.7, 110, 1.1, *[1] * 15) + errors.rvs(random_state=rng)

    def log_densities(outputs: Array, points: Array) -> Array:
        return np.reshape(errors.logpdf(outputs - observed), (-1, 1))

    return Case("warming", prior, solve, observed, Normal(cov=covariance), log_densities, 500)


@njit(cache=True)
def _weekly_cases(points: Array) -> Array:
    cases = np.zeros((len(points), 24))
    for row in range(len(points)):
        spread, latent, infectious, reported, first = points[row, :5]
        susceptible, exposed, ill = 100_000.0 - first, 0.0, first
        for step in range(24 * 28):
            infected = -susceptible * np.expm1(-spread / infectious * ill / 100_000 / 4)
            onsets, recovered = (
                -exposed * np.expm1(-0.25 / latent),
                -ill * np.expm1(-0.25 / infectious),
            )
            susceptible, exposed = susceptible - infected, exposed + infected - onsets
            ill += onsets - recovered
            cases[row, step // 28] += reported * onsets
    return cases


def weekly_cases() -> Case:
    """SEIR equations, an integer number of first cases, and counts of unknown dispersion."""
    prior = {"spread": (1, 5), "latent": (1, 8), "infectious": (2, 10), "reported": (0.01, 1)}
    prior |= {"first": stats.randint(1, 31), "dispersion": stats.loguniform(1, 100)}
    means = _at(_weekly_cases, 1.9, 3, 5, 0.12, 8)
    observed = np.random.default_rng(13).negative_binomial(12, 12 / (12 + means)).astype(float)

    def log_densities(outputs: Array, points: Array) -> Array:
        sizes = points[:, 5:]
        return stats.nbinom.logpmf(observed, sizes, sizes / (sizes + outputs + 1e-12))

    noise = NegativeBinomial("dispersion")
    return Case("weekly_cases", prior, _weekly_cases, observed, noise, log_densities)


@njit(cache=True)
def _voltages(points: Array) -> Array:
    states = np.empty((len(points), 80))
    for row in range(len(points)):
        a, b, c = points[row, :3]
        voltage, recovery = -1.0, 1.0
        for time in range(40):
            for _ in range(25):
                voltage += 0.02 * c * (voltage - voltage**3 / 3 + recovery)
                recovery -= 0.02 * (voltage - a + b * recovery) / c
            states[row, time], states[row, 40 + time] = voltage, recovery
    return states


def neuron() -> Case:
    """The FitzHugh–Nagumo equations, whose spikes give the likelihood many local peaks."""
    prior = {"a": (0, 1), "b": (0, 1), "c": (0.5, 8), "sigma": (0.05, 2)}
    observed = _at(_voltages, 0.2, 0.2, 3) + np.random.default_rng(14).normal(0, 0.4, 80)

    def log_densities(outputs: Array, points: Array) -> Array:
        return stats.norm.logpdf(observed, outputs, points[:, 3:])

    return Case("neuron", prior, _voltages, observed, Normal("sigma"), log_densities)


@njit(cache=True)
def _flows(points: Array, rain: Array) -> Array:
    flows = np.empty((len(points), len(rain)))
    for row in range(len(points)):
        capacity, shape, quick_share, quick_rate, slow_rate = points[row, :5]
        soil, first, second, slow = capacity / 2, 0.0, 0.0, 20.0
        for day in range(len(rain)):
            runoff = rain[day] * (soil / capacity) ** shape
            soil += rain[day] - runoff
            runoff += max(soil - capacity, 0.0)
            soil = min(soil, capacity) * (1 - 3 / capacity)
            first, slow = first + quick_share * runoff, slow + (1 - quick_share) * runoff
            second += quick_rate * first
            flows[row, day] = quick_rate * second + slow_rate * slow
            first, second = first * (1 - quick_rate), second * (1 - quick_rate)
            slow *= 1 - slow_rate
    return flows


def river() -> Case:
    """Rainfall to runoff through a soil store that can overflow, over 120 days."""
    rng = np.random.default_rng(15)
    rain = rng.exponential(11, 120) * (rng.random(120) < 0.3)

    def solve(points: Array) -> Array:
        return _flows(points, rain)

    prior = {"capacity": (20, 500), "shape": (0.5, 6), "quick_share": (0.05, 0.95)}
    prior |= {"quick_rate": (0.1, 0.95), "slow_rate": (0.001, 0.1), "sigma": (0.02, 1)}
    observed = _at(solve, 140, 2.5, 0.6, 0.5, 0.02) * rng.lognormal(0, 0.2, len(rain))

    def log_densities(outputs: Array, points: Array) -> Array:
        return stats.norm.logpdf(np.log(observed), np.log(outputs), points[:, 5:])

    return Case("river", prior, solve, observed, LogNormal("sigma"), log_densities)


CASES = (oral_dose, warming, weekly_cases, neuron, river)
