"""The pumping test at Oude Korendijk: real drawdowns, wide priors, and a model that cannot fit.

A well pumps 788 m³ a day, and the water level falls in two others (Kruseman and de Ridder 1970, as
tabulated in the package TTim). In Theis's solution, at a distance r and after a time t:

    drawdown = Q / (4πT) · E₁(r²S / (4Tt))
"""

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesabc.examples._example import Example
from bayesabc.noise import Normal

DISCHARGE = 788.0  # m³ a day
MINUTES_A_DAY = 1440
DISTANCES = {"at 30 m": 30.0, "at 90 m": 90.0}
# Metres of drawdown, by the minute.
# fmt: off
NEAR = {
    0.1: 0.04, 0.25: 0.08, 0.5: 0.13, 0.7: 0.18, 1: 0.23, 1.4: 0.28, 1.9: 0.33, 2.33: 0.36,
    2.8: 0.39, 3.36: 0.42, 4: 0.45, 5.35: 0.5, 6.8: 0.54, 8.3: 0.57, 8.7: 0.58, 10: 0.6,
    13.1: 0.64, 18: 0.68, 27: 0.742, 33: 0.753, 41: 0.779, 48: 0.793, 59: 0.819, 80: 0.855,
    95: 0.873, 139: 0.915, 181: 0.935, 245: 0.966, 300: 0.99, 360: 1.007, 480: 1.05, 600: 1.053,
    728: 1.072, 830: 1.088,
}
FAR = {
    1.5: 0.015, 2: 0.021, 2.16: 0.023, 2.66: 0.044, 3: 0.054, 3.5: 0.075, 4: 0.09, 4.33: 0.104,
    5.5: 0.133, 6: 0.153, 7.5: 0.178, 9: 0.206, 13: 0.25, 15: 0.275, 18: 0.305, 25: 0.348,
    30: 0.364, 40: 0.404, 53: 0.429, 60: 0.444, 75: 0.467, 90: 0.494, 105: 0.507, 120: 0.528,
    150: 0.55, 180: 0.569, 248: 0.593, 301: 0.614, 363: 0.636, 422: 0.657, 542: 0.679,
    602: 0.688, 680: 0.701, 785: 0.718, 845: 0.716,
}
# fmt: on
DRAWDOWNS = {
    well: pd.Series(readings).rename_axis("minutes")
    for well, readings in zip(DISTANCES, (NEAR, FAR), strict=True)
}


def simulate(params: dict[str, float], rng: np.random.Generator) -> dict[str, "pd.Series[float]"]:
    transmissivity, storativity = params["transmissivity"], params["storativity"]
    drawdowns = {}
    for well, distance in DISTANCES.items():
        minutes = DRAWDOWNS[well].index
        u = distance**2 * storativity / (4 * transmissivity * minutes.to_numpy() / MINUTES_A_DAY)
        metres = DISCHARGE / (4 * np.pi * transmissivity) * special.exp1(u)
        drawdowns[well] = pd.Series(metres, minutes)
    return drawdowns


EXAMPLE = Example(
    title="A pumping test at Oude Korendijk",
    simulate=simulate,
    prior={
        "transmissivity": stats.loguniform(1, 1e5),  # m² a day
        "storativity": stats.loguniform(1e-7, 0.1),
        "sigma": stats.loguniform(1e-4, 1),  # m
    },
    observed=DRAWDOWNS,
    noise=Normal("sigma"),
    budget=150,
)
