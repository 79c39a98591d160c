"""Made-up cases whose posteriors are thin, curved ridges."""

from dataclasses import replace

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.solvers.case import Case
from benchmarks.solvers.written import with_normal_error


def enzyme() -> Case:
    """Only the product of turnover and enzyme is known, and the substrate never saturates."""
    substrate = np.linspace(0.1, 2, 15)

    def solve(points: Array) -> Array:
        turnover, amount, affinity = points.T[:, :, None]
        return turnover * amount * substrate / (affinity + substrate)

    prior = {"turnover": (0.5, 20), "amount": (0.1, 5), "affinity": (0.5, 30)}
    case = with_normal_error("enzyme", prior, solve, [6, 1.5, 12], 0.01)
    return replace(case, budget=200, batch=20, evaluations=30_000_000)


def cascade() -> Case:
    """Three kinases activate one another, and eight rates are seen through the last alone."""
    doses, times = np.meshgrid([0.1, 1, 10], [0.25, 0.5, 1, 2, 3, 5, 8, 12, 20])

    def solve(points: Array) -> Array:
        rates = points.T[:, :, None]
        active = doses.ravel()
        for on, off in zip(rates[0:6:2], rates[1:6:2], strict=True):
            speed = on * active + off
            active = -on * active / speed * np.expm1(-speed * times.ravel())
        return rates[6] * active * np.exp(-rates[7] * times.ravel() / 20)

    names = [f"{way}_{tier}" for tier in (1, 2, 3) for way in ("on", "off")] + ["gain", "fading"]
    prior = dict.fromkeys(names, stats.loguniform(0.05, 20))
    case = with_normal_error("cascade", prior, solve, [0.8, 1.5, 2, 0.6, 0.5, 1.2, 3, 0.4], 0.01)
    return replace(case, budget=500, batch=20, evaluations=6_000_000)


CASES = (enzyme, cascade)
