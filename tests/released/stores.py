"""Run under release 12390a5, this wrote the stores beside it, and what each held."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesabc
from bayesabc.noise import LogNormal, Normal

HERE = Path(__file__).parent
QUIET = {"workers": 1, "batch_size": 10, "seed": 1, "progress": False}
DATES = pd.date_range("2024-03-01", periods=6, name="date")
DECAY = pd.DataFrame({"time_hr": [1.0, 2, 4, 8], "y": [7.41, 5.49, 3.01, 0.91]})


def growth(params, rng):
    if params["rate"] > 0.55:
        raise OverflowError("too fast")
    return pd.Series(params["start"] * np.exp(params["rate"] * np.arange(6)), DATES, name="cases")


def counted(params, rng):
    return {"cases": rng.poisson(growth(params, rng))}


def total(output):
    return {"total": np.sum(output["cases"])}


def at_every_hour(params, rng):
    return pd.DataFrame(
        {"time_hr": np.arange(10.0), "y": 10 * np.exp(-params["rate"] * np.arange(10))}
    )


def at_other_hours(params, rng):
    return at_every_hour(params, rng)[2::2].reset_index(drop=True)


RATE = {"rate": (0.05, 0.6)}
STUDIES = {
    "solver": {
        "simulate": growth,
        "prior": RATE | {"start": stats.randint(5, 30), "sigma": (0.01, 0.3)},
        "observed": pd.Series([12.3, 15.8, np.nan, 30.1, 39.2], DATES[:5], name="cases"),
        "noise": LogNormal("sigma"),
    },
    "summarised": {
        "simulate": counted,
        "prior": RATE | {"start": 12},
        "observed": {"cases": np.array([12, 16, 22, 30, 40, 54])},
        "summarise": total,
    },
    # That release paired the rows of these two by their numbers.
    "mispaired": {
        "simulate": at_every_hour,
        "prior": RATE,
        "observed": DECAY,
        "noise": Normal(0.05),
    },
    "unpairable": {
        "simulate": at_other_hours,
        "prior": RATE,
        "observed": DECAY,
        "noise": Normal(0.05),
    },
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    held = {}
    for name, study in STUDIES.items():
        result = bayesabc.infer(budget=40, store=HERE / f"{name}.db", **study, **QUIET)
        held[name] = result.simulations[["rate", "status"]].to_dict("list")
    (HERE / "stores.json").write_text(json.dumps(held) + "\n")
