"""Fits with `noise`, or with a threshold. Each model's likelihood is that of what is compared."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import bayesabc
from bayesabc._arrays import Array
from benchmarks.comparison import exact, regressions
from benchmarks.models import lynx_hare
from benchmarks.models.model import Model, Params
from benchmarks.models.runs import BATCH

RUNS_WITH_NOISE = 150
ACCEPTED = 0.1  # the threshold accepts this share of runs, if the data are typical of them


@dataclass(frozen=True)
class Posed:
    model: Model
    arguments: dict[str, Any]
    """Of `infer`."""

    def result(self, seed: int, store: Path) -> bayesabc.Result:
        store.parent.mkdir(parents=True, exist_ok=True)
        given = {"prior": self.model.prior, "budget": self.model.budget} | self.arguments
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            return bayesabc.infer(
                **given, seed=seed, store=store, batch_size=BATCH, workers=1, progress=False
            )


def _with_noise(model: Model, curve: Callable[[Array], Array], scale: float | str) -> Posed:
    def simulate(params: Params, rng: np.random.Generator) -> Array:
        return np.ravel(curve(np.array([[params[n] for n in model.prior if n != scale]])))

    noise = bayesabc.noise.LogNormal(scale)
    arguments = {"simulate": simulate, "observed": model.observed, "noise": noise}
    return Posed(model, arguments | {"budget": RUNS_WITH_NOISE})


def _lynx_hare_noise(seed: int) -> dict[str, Posed]:
    def curve(points: Array) -> Array:
        return np.exp(lynx_hare.log_curves(points[0]))

    return {"lynx_hare": _with_noise(exact.normalised("lynx_hare"), curve, lynx_hare.NOISE)}


def _growth_noise(seed: int) -> dict[str, Posed]:
    models = regressions.growth(seed, error=(0.05, 0.5))
    return {n: _with_noise(model, regressions.CURVES[n], "sigma") for n, model in models.items()}


def _at_threshold(
    model: Model, means: Callable[[Array], Array], scaled: Callable[[Array], Array], bare: bool
) -> Posed:
    """`scaled` outputs are standard normal about the `scaled` means, so the squared distance is a
    noncentral χ². If `bare`, the simulator returns only that distance."""
    size, target = len(model.observed), scaled(model.observed)
    threshold = float(np.sqrt(stats.ncx2.ppf(ACCEPTED, size, size)))

    def distance(simulated: Array, observed: Array) -> float:
        return float(np.linalg.norm(scaled(simulated) - scaled(observed)))

    def discrepancy(params: Params, rng: np.random.Generator) -> float:
        return distance(model.simulate(params, rng), model.observed)

    def log_chance(points: Array) -> Array:
        squares = ((scaled(means(points)) - target) ** 2).sum(axis=1)
        return np.log(stats.ncx2.cdf(threshold**2, size, squares.clip(max=1e3)) + 1e-300)

    whole = {"simulate": model.simulate, "observed": model.observed, "distance": distance}
    arguments = ({"simulate": discrepancy} if bare else whole) | {"threshold": threshold}
    return Posed(replace(model, log_likelihood=log_chance), arguments)


def _linear(seed: int, bare: bool) -> dict[str, Posed]:
    models = regressions.linear(seed)
    places = np.linspace(-1, 1, len(models["line"].observed))

    def means(points: Array) -> Array:
        return regressions._polynomial(places, points).mean()

    return {
        n: _at_threshold(models[n], means, lambda y: y / 0.5, bare) for n in ("constant", "line")
    }


def _growth(seed: int, bare: bool) -> dict[str, Posed]:
    return {
        name: _at_threshold(model, regressions.CURVES[name], lambda y: np.log(y) / 0.15, bare)
        for name, model in regressions.growth(seed).items()
    }


CASES = {
    "lynx_hare_noise": _lynx_hare_noise,
    "growth_noise": _growth_noise,
    "linear_distance": partial(_linear, bare=False),
    "linear_discrepancy": partial(_linear, bare=True),
    "growth_distance": partial(_growth, bare=False),
    "growth_discrepancy": partial(_growth, bare=True),
}
