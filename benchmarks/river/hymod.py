"""HYMOD (Boyle 2001), as a user would write it: a soil store, then quick and slow linear stores."""

from pathlib import Path

import pandas as pd
from scipy import signal

LITRES_PER_SECOND = 1.783e6 / 86_400  # for each mm a day over the catchment
TABLE = pd.read_csv(Path(__file__).with_name("hymod_input.csv"), sep=";")
DATES = pd.to_datetime(TABLE["Date"], dayfirst=True)


def released(rate, inflow):
    return signal.lfilter([rate], [1, rate - 1], inflow)


def simulate(params, rng):
    deepest, power = params["cmax"], params["bexp"] + 1
    capacity, soil, runoff = deepest / power, 0.0, []
    for rain, evaporation in zip(TABLE["rainfall[mm]"], TABLE["TURC [mm d-1]"], strict=True):
        empty_share = abs(1 - soil / capacity) ** (1 / power) - rain / deepest
        wetted = capacity * (1 - max(empty_share, 0) ** power)
        runoff.append(max(rain - (wetted - soil), 0))
        soil = max(wetted * (1 - evaporation / capacity), 0)
    quick = runoff
    for _ in range(3):
        quick = released(params["Kq"], quick)
    flow = params["alpha"] * quick + (1 - params["alpha"]) * released(params["Ks"], runoff)
    return pd.Series(LITRES_PER_SECOND * flow, DATES)
