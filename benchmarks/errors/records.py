"""Forecasts of years that the fit never saw, for four rivers."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayesabc
from bayesabc._arrays import Array
from bayesabc.noise import Normal
from bayesabc.result import fitted_posterior
from benchmarks.solvers import hydrology, packaged

BUDGET, BATCH, DRAWS = 300, 20, 1000


class River(NamedTuple):
    prior: dict[str, Any]
    solve: Callable[[Array], Array]
    flows: pd.Series
    """After the year that warms the model up."""
    last_fitted: str


def _temperate(data: Path) -> River:
    table = pd.read_csv(data / "rivers" / "hymod_input.csv", sep=";")
    rain, evaporation, flows = table.iloc[:, 1:].to_numpy().T.copy()

    def solve(points: Array) -> Array:
        return hydrology.LITRES_PER_SECOND * hydrology.hymod(points, rain, evaporation)[:, 366:]

    days = pd.date_range("2013-01-01", "2016-12-31")
    return River(hydrology.HYMOD_PRIOR, solve, pd.Series(flows[366:], days), "2015")


def _by_gr4j(number: int, square_km: float, seasons: float) -> River:
    """A year warms up, the fit ends with the fourth calendar year, and up to three are held out."""
    member = f"lumod/data/example{number}.csv"
    table = pd.read_csv(packaged.shipped("lumod", "0.1.3.0", member), index_col=0, parse_dates=True)
    table = table.loc[: str(table.index[0].year + 6)]
    sun = 0.145 * (
        1 - seasons + seasons * np.cos(2 * np.pi * (table.index.dayofyear - 172) / 365) / 2
    )
    rain, evaporation = (
        table["prec"].to_numpy().copy(),
        np.array(sun * (table["tmean"] + 5)).clip(0),
    )

    def solve(points: Array) -> Array:
        return square_km / 86.4 * packaged.gr4j(points, rain, evaporation)[:, 365:]

    return River(packaged.GR4J_PRIOR, solve, table["qt"].iloc[365:], str(table.index[0].year + 3))


RIVERS: dict[str, Callable[[Path], River]] = {
    "temperate, 2016": _temperate,
    "tropical, 1986–88": lambda _: _by_gr4j(2, 73.4, 0.0),
    "semi-arid, 1985–87": lambda _: _by_gr4j(1, 382, 0.3),
    "boreal, 2007": lambda _: _by_gr4j(3, 30, 0.6),
}


def study(river: River, noise: Any, seed: int) -> bayesabc.Result:
    def simulate(params: dict[str, float], rng: np.random.Generator) -> pd.Series:
        [flows] = river.solve(np.array([[params[name] for name in river.prior]]))
        return pd.Series(flows, river.flows.index)

    observed, sd = river.flows.loc[: river.last_fitted], river.flows.loc[: river.last_fitted].std()
    sizes = {} if noise == "auto" else {"sigma": stats.loguniform(sd / 100, 3 * sd)}
    options = {"batch_size": BATCH, "seed": seed, "workers": 1, "progress": False}
    prior = river.prior | sizes
    return bayesabc.infer(simulate, prior, BUDGET, observed=observed, noise=noise, **options)


def measure(name: str, noise: str, seed: int, data: Path) -> dict[str, Any]:
    river = RIVERS[name](data)
    result = study(river, noise if noise == "auto" else Normal("sigma"), seed)
    unseen = (river.flows.index.year > int(river.last_fitted)) & river.flows.notna().to_numpy()
    draws = np.sort([draw.to_numpy()[unseen] for draw in result.predict(DRAWS)], axis=0)
    flows, (low, high) = river.flows.to_numpy()[unseen], np.quantile(draws, (0.05, 0.95), axis=0)
    # Half the mean distance between two draws, from their order.
    scatter = (2 * np.arange(DRAWS) + 1 - DRAWS) @ draws / DRAWS**2
    chosen = fitted_posterior(result).chosen
    return {
        "form": chosen.memory["choice"][0][1][0] if chosen else "",
        "held": float(np.mean((low <= flows) & (flows <= high))),
        "crps": float(np.mean(np.abs(draws - flows).mean(axis=0) - scatter)),
        "findings": [finding.code for finding in result.diagnose()],
    }


def table_of(rows: pd.DataFrame) -> pd.DataFrame:
    lines = {}
    for name, own in rows.groupby("river", sort=False):
        auto, plain = own[own["noise"] == "auto"], own[own["noise"] != "auto"]
        unconfirmed = sum("posterior_unconfirmed" in codes for codes in auto["findings"])
        lines[name] = {
            "chosen": ", ".join(auto["form"].unique()),
            "held": f"{auto['held'].median():.0%}",
            "CRPS": f"{auto['crps'].median():.3g}",
            "unconfirmed": f"{unconfirmed} of {len(auto)}",
            "held under Normal": f"{plain['held'].median():.0%}",
            "CRPS under Normal": f"{plain['crps'].median():.3g}",
        }
    return pd.DataFrame.from_dict(lines, "index").rename_axis("river")
