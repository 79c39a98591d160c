"""Solvers with measured data, and their posteriors by other means."""

import numpy as np
from scipy import optimize, signal, stats

from bayesabc.noise import Normal

HOURS = np.array([1, 2, 4, 8, 16, 24, 36, 48])
LEVELS = np.array([2.98, 5.31, 10.53, 16.63, 23.41, 27.64, 30.48, 30.7])
FILLING = {"observed": LEVELS, "noise": Normal(1)}
WIDE = {"s": stats.loguniform(1e-3, 1e3), "d": stats.loguniform(1e-3, 1e3)}


def filling(params, rng=None):
    supply, decay = (np.asarray(params[name])[..., None] for name in "sd")
    return -supply / decay * np.expm1(-decay * HOURS)


def assert_is_the_filling_posterior(result, allowed=lambda s, d: True):
    """Against a grid in logs, where the prior is flat."""
    s, d = np.meshgrid(np.geomspace(2, 4.5, 300), np.geomspace(0.05, 0.16, 300))
    weights = stats.norm.pdf(filling({"s": s, "d": d}) - LEVELS).prod(axis=-1) * allowed(s, d)
    draws = result.sample(4000)
    for name, values in {"s": s, "d": d}.items():
        mean = np.average(values, weights=weights)
        sd = np.average((values - mean) ** 2, weights=weights) ** 0.5
        assert abs(draws[name].mean() - mean) < 0.2 * sd
        assert 0.85 < draws[name].std() / sd < 1.15


_rng = np.random.default_rng(0)
RAIN = _rng.exponential(5, 400) * (_rng.random(400) < 0.4)
DRYING = 1.7 + 1.5 * np.sin(np.arange(400) / 58)
CATCHMENT = {"c": (1, 500), "b": (0.1, 5), "a": (0.1, 0.99), "kq": (0.1, 0.99), "ks": (0.001, 0.1)}
_TRUE = {"c": 100, "b": 2, "a": 0.5, "kq": 0.5, "ks": 0.04}


def _store(rate, inflow):
    return signal.lfilter([rate], [1, rate - 1], inflow)


def river(params, rng=None):
    soil, runoff = 0, []
    for rain, drying in zip(RAIN, DRYING, strict=True):
        wet = min(soil / params["c"], 1)
        runoff.append(rain * wet ** params["b"])
        soil = max(soil + rain - runoff[-1] - drying * wet, 0)
    quick = _store(params["kq"], _store(params["kq"], _store(params["kq"], runoff)))
    return params["a"] * quick + (1 - params["a"]) * _store(params["ks"], runoff)


# The errors are correlated, as an imperfect model's are.
FLOWS = river(_TRUE) + signal.lfilter([0.15], [1, -0.9], _rng.normal(size=400))


def river_least_squares():
    """The best fit, and the sds of its Laplace approximation."""
    fit = optimize.least_squares(
        lambda values: river(dict(zip(_TRUE, values, strict=True))) - FLOWS,
        list(_TRUE.values()),
        x_scale="jac",
    )
    return fit.x, np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)) * fit.fun.var())
