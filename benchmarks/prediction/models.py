"""The development models may guide a design. The confirmation ones are run on a finished one."""

import numpy as np

import bayesabc
from benchmarks.prediction.model import Model


def _outbreak(p, state, time, rng, observer):
    """SIR from one case among 3,000, by days; it often dies out. Reports are counted by weeks."""
    susceptible, infectious = state
    before = susceptible
    for _ in range(7):
        force = p.R0 / p.infectious_days * infectious / 3000
        infected = rng.binomial(susceptible, -np.expm1(-force))
        recovered = rng.binomial(infectious, 1 / p.infectious_days)
        susceptible, infectious = susceptible - infected, infectious + infected - recovered
    return (susceptible, infectious), (observer.binomial(before - susceptible, p.reported),)


def _walk(p, state, time, rng, observer):
    position = observer.normal(state[0] + p.drift, p.sd)
    return (position,), (position,)


def _trend(p, state, time, rng, observer):
    return state, (observer.normal(p.level + p.slope * time, p.sd),)


def _hidden_rate(p, state, time, rng, observer):
    """Counts whose log rate is an autoregression. The rate is a column that nobody sees."""
    swing = p.memory * state[0] + rng.normal(0, p.sd)
    rate = np.exp(p.log_rate + swing)
    return (swing,), (observer.poisson(rate), rate)


def _immigration(p, state, time, rng, observer):
    size = observer.poisson(p.arrivals, plus=rng.binomial(state[0].astype(int), p.survival))
    return (size,), (size,)


def _logistic(p, state, time, rng, observer):
    size = p.capacity / (1 + (p.capacity / 5 - 1) * np.exp(-p.rate * time))
    return state, (observer.normal(size, p.sigma),)


def _seir(p, state, time, rng, observer):
    """From five cases among 5,000, in steps of a day, counted every four. Deaths are not seen."""
    susceptible, exposed, infectious = state
    onsets = removals = 0
    for _ in range(4):
        force = p.R0 / p.infectious_days * infectious / 5000
        infected = rng.binomial(susceptible, -np.expm1(-force))
        ill, removed = rng.binomial(exposed, 1 / 3), rng.binomial(infectious, 1 / p.infectious_days)
        susceptible, exposed = susceptible - infected, exposed + infected - ill
        infectious, onsets, removals = infectious + ill - removed, onsets + ill, removals + removed
    row = observer.poisson(p.reported * onsets), rng.binomial(removals, 0.05)
    return (susceptible, exposed, infectious), row


def _reverting(p, state, time, rng, observer):
    level = observer.normal(p.mean + p.memory * (state[0] - p.mean), p.sd)
    return (level,), (level,)


def _ricker(p, state, time, rng, observer):
    size = state[0] * np.exp(p.log_r - state[0] + rng.normal(0, p.sd))
    return (size,), (observer.poisson(p.seen_share * size),)


def _adoption(p, state, time, rng, observer):
    """Bass's diffusion among 1,000 people, as a running total."""
    chance = p.innovation + p.imitation * state[0] / 1000
    total = observer.binomial(1000 - state[0], chance, plus=state[0])
    return (total,), (total,)


def _price(p, state, time, rng, observer):
    price = observer.lognormal(state[0] * np.exp(p.growth), p.volatility)
    return (price,), (price,)


def _dose(p, state, time, rng, observer):
    """One oral dose in a one-compartment model, measured every hour."""
    shape = np.exp(-p.elimination * time) - np.exp(-p.absorption * time)
    concentration = 10 * p.absorption / (p.absorption - p.elimination) * shape
    return state, (observer.lognormal(concentration, p.sigma),)


DEVELOPMENT = {
    "outbreak": Model(
        {"R0": (1.2, 4), "infectious_days": (2, 10), "reported": (0.1, 1)},
        ("cases",), (2999, 1), _outbreak, times=14, seen=None,
    ),
    "walk": Model({"drift": (-1, 1), "sd": (0.3, 2)}, ("position",), (0.0,), _walk, 30, 20),
    "trend": Model(
        {"level": (-5, 5), "slope": (-1, 1), "sd": (0.3, 2)}, ("y",), (0.0,), _trend, 20, 12
    ),
    "hidden_rate": Model(
        {"log_rate": (1, 4), "memory": (0.3, 0.95), "sd": (0.1, 0.5)},
        ("count", "rate"), (0.0,), _hidden_rate, times=26, seen=20,
    ),
    "immigration": Model(
        {"arrivals": (0.5, 6), "survival": (0.5, 0.95)}, ("size",), (0,), _immigration, 25, 15
    ),
    "logistic": Model(
        {"rate": (0.2, 1), "capacity": (50, 200), "sigma": (1, 8)},
        ("size",), (0.0,), _logistic, times=20, seen=10,
        noise=lambda: bayesabc.noise.Normal("sigma"),
    ),
}  # fmt: skip
CONFIRMATION = {
    "seir": Model(
        {"R0": (1.5, 4), "infectious_days": (2, 8), "reported": (0.2, 0.9)},
        ("cases", "deaths"), (4995, 0, 5), _seir, times=24, seen=None,
    ),
    "reverting": Model(
        {"mean": (-3, 3), "memory": (0, 0.95), "sd": (0.3, 1.5)},
        ("level",), (0.0,), _reverting, times=33, seen=25,
    ),
    "ricker": Model(
        {"log_r": (1.5, 3), "sd": (0.05, 0.4), "seen_share": (5, 20)},
        ("count",), (1.0,), _ricker, times=26, seen=20,
    ),
    "adoption": Model(
        {"innovation": (0.002, 0.03), "imitation": (0.1, 0.5)}, ("total",), (0,), _adoption, 20, 8
    ),
    "price": Model(
        {"growth": (-0.05, 0.1), "volatility": (0.03, 0.25)}, ("price",), (100.0,), _price, 36, 24
    ),
    "dose": Model(
        {"absorption": (0.5, 3), "elimination": (0.05, 0.4), "sigma": (0.05, 0.3)},
        ("concentration",), (0.0,), _dose, times=16, seen=8,
        noise=lambda: bayesabc.noise.LogNormal("sigma"),
    ),
}  # fmt: skip
MODELS = DEVELOPMENT | CONFIRMATION
