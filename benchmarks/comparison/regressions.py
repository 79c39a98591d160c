"""Rival regressions with a known likelihood. Each seed has its own data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model

TIMES = np.arange(1.0, 9.0)

Law = Callable[[Array], Any]
"""From points (n, p) to the distribution of independent outputs (n, d)."""


def _model(name: str, prior: dict[str, Any], law: Law, observed: Array) -> Model:
    def simulate(params: dict[str, float], rng: np.random.Generator) -> Array:
        point = np.array([[params[key] for key in prior]])
        return np.ravel(law(point).rvs(random_state=rng)).astype(float)

    def log_likelihood(points: Array) -> Array:
        outputs = law(points)
        logs = outputs.logpmf if hasattr(outputs.dist, "pmf") else outputs.logpdf
        return logs(observed).sum(axis=1)

    return Model(name, "regression", prior, simulate, observed, log_likelihood=log_likelihood)


def _data(law: Law, truth: list[float], seed: int) -> Array:
    # RandomState's streams are frozen, so the data outlast NumPy's versions.
    drawn = law(np.array([truth])).rvs(random_state=np.random.RandomState(seed))
    return np.ravel(drawn).astype(float)


def _polynomial(places: Array, points: Array) -> Any:
    return stats.norm(points @ np.vander(places, points.shape[1], increasing=True).T, 0.5)


def linear(seed: int) -> dict[str, Model]:
    """A constant, a line and a parabola through 10 or 20 points of a line, with noise of sd 0.5."""
    law = partial(_polynomial, np.linspace(-1, 1, 20 if seed % 2 else 10))
    observed = _data(law, [0.5, 0.4], seed)
    return {
        name: _model(name, dict.fromkeys("abc"[:size], stats.norm(0, 1)), law, observed)
        for size, name in enumerate(["constant", "line", "parabola"], start=1)
    }


def dispersion(seed: int) -> dict[str, Model]:
    """Twelve falling counts, Poisson or negative binomial. The models differ only in the noise."""
    times = np.linspace(0, 1, 12)

    def means(points: Array) -> Array:
        return points[:, [0]] * np.exp(-points[:, [1]] * times)

    def poisson(points: Array) -> Any:
        return stats.poisson(means(points))

    def overdispersed(points: Array) -> Any:
        return stats.nbinom(8, 8 / (8 + means(points)))

    observed = _data(overdispersed if seed % 2 else poisson, [25.0, 2.0], seed)
    prior = {"start": (5.0, 60.0), "decay": (0.0, 4.0)}
    return {
        "Poisson": _model("Poisson", prior, poisson, observed),
        "negative binomial": _model("negative binomial", prior, overdispersed, observed),
    }


def _logistic(points: Array) -> Array:
    rate, capacity = points.T[:2, :, None]
    return capacity * special.expit(rate * TIMES + special.logit(5 / capacity))


def _gompertz(points: Array) -> Array:
    rate, capacity = points.T[:2, :, None]
    return capacity * (5 / capacity) ** np.exp(-rate * TIMES)


CURVES = {"logistic": _logistic, "Gompertz": _gompertz}


def growth(seed: int, error: tuple[float, float] | None = None) -> dict[str, Model]:
    """Logistic or Gompertz growth from 5, seen at eight times with log-normal error of 15%.

    With `error`, that size is a parameter too, between these bounds.
    """

    def law(curve: Callable[[Array], Array], points: Array) -> Any:
        return stats.lognorm(points[:, 2:] if points.shape[1] > 2 else 0.15, scale=curve(points))

    observed = _data(partial(law, _logistic), [0.8, 60.0], seed)
    prior = {"rate": (0.1, 1.5), "capacity": stats.loguniform(20, 300)}
    prior |= {} if error is None else {"sigma": error}
    return {n: _model(n, prior, partial(law, curve), observed) for n, curve in CURVES.items()}
