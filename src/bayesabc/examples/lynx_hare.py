"""Lynx and hare, 1900 to 1920: real counts, a solver with no noise, and an unknown error.

The data are pelts bought by the Hudson's Bay Company, in thousands. They, the priors and the
log-normal error follow Carpenter's Stan case study of the Lotka–Volterra equations:

    hare′ = (α − β·lynx)·hare        lynx′ = (δ·hare − γ)·lynx
"""

import math

import numpy as np
import pandas as pd
from scipy import stats

from bayesabc.examples._example import Example
from bayesabc.noise import LogNormal

# fmt: off
HARE = (30.0, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22.0, 25.4, 27.1,
        40.3, 57.0, 76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7)
LYNX = (4.0, 6.1, 9.8, 35.2, 59.4, 41.7, 19.0, 13.0, 8.3, 9.1, 7.4,
        8.0, 12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.6)
# fmt: on
PELTS = pd.DataFrame({"hare": HARE, "lynx": LYNX}, index=pd.Index(range(1900, 1921), name="year"))
YEARS = pd.Index(range(1900, 1931), name="year")  # ten more than were observed, for a forecast
STEPS_A_YEAR = 20
LARGEST_LOG = 20.0  # a step can overshoot at absurd rates


def simulate(params: dict[str, float], rng: np.random.Generator) -> pd.DataFrame:
    """By leapfrog steps on the logs, which keep the cycles closed."""
    alpha, beta, gamma, delta = (params[name] for name in ("alpha", "beta", "gamma", "delta"))
    hare, lynx = math.log(params["hare_1900"]), math.log(params["lynx_1900"])
    step, logs = 1 / STEPS_A_YEAR, []
    for _ in YEARS:
        logs.append((hare, lynx))
        for _ in range(STEPS_A_YEAR):
            hare += (alpha - beta * math.exp(lynx)) * step / 2
            lynx = min(lynx + (delta * math.exp(hare) - gamma) * step, LARGEST_LOG)
            hare += (alpha - beta * math.exp(lynx)) * step / 2
    return pd.DataFrame(np.exp(logs), index=YEARS, columns=PELTS.columns)


_RATE = stats.truncnorm(-2, np.inf, loc=1, scale=0.5)
_COUPLING = stats.truncnorm(-1, np.inf, loc=0.05, scale=0.05)
_START = stats.lognorm(1, scale=10)
_ERROR = stats.lognorm(1, scale=math.exp(-1))

EXAMPLE = Example(
    title="Lynx and hare, 1900 to 1920",
    simulate=simulate,
    prior={
        "alpha": _RATE,
        "beta": _COUPLING,
        "gamma": _RATE,
        "delta": _COUPLING,
        "hare_1900": _START,
        "lynx_1900": _START,
        "hare_error": _ERROR,
        "lynx_error": _ERROR,
    },
    observed=PELTS,
    noise=LogNormal({"hare": "hare_error", "lynx": "lynx_error"}),
    budget=150,
)
