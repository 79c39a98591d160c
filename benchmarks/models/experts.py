"""Summaries of the held-out models, of the kind that an expert in each field would choose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models import orange_trees, warp_breaks
from benchmarks.models.model import Model


def _discoveries(counts: Array) -> list[float]:
    gaps, variance = counts - counts.mean(), counts.var() + 0.01
    lagged = np.mean(gaps[1:] * gaps[:-1]) / variance
    return [np.log(counts.mean() + 0.01), np.log(variance / (counts.mean() + 0.01)), lagged]


def _nile(flows: Array) -> list[float]:
    variogram = [np.log(np.mean((flows[lag:] - flows[:-lag]) ** 2)) for lag in (1, 3, 10)]
    return [flows[:2].mean(), flows[:8].mean(), *variogram]


def _warp_breaks(counts: Array) -> list[float]:
    terms = np.column_stack([np.ones(len(counts)), warp_breaks.WOOL, warp_breaks.TENSION])
    slopes, squares, *_ = np.linalg.lstsq(terms, np.log(counts + 1))
    return [*slopes, np.log(squares[0] + 0.01)]


def _orange_trees(girths: Array) -> list[float]:
    curve = girths.mean(axis=0)
    sizes = girths @ curve / (curve @ curve)
    scatter = np.log([sizes.std(), (girths - np.outer(sizes, curve)).std()])
    return [*np.polynomial.legendre.legfit(orange_trees.DAYS / 850 - 1, curve, 3), *scatter]


def _floods(peaks: Array) -> list[float]:
    mean, width, skew = stats.lmoment(peaks, [1, 2, 3])
    return [mean, np.log(width), skew]


def _generations(cases: Array) -> list[float]:
    times, shares = np.arange(len(cases)), special.softmax(np.log(cases + 1e-6))
    duration = np.sqrt(shares @ (times - shares @ times) ** 2)
    return [np.log1p(cases.sum()), np.log1p(cases.max()), shares @ times, duration]


def _fluctuation(mutants: Array) -> list[float]:
    """Their generating function, after Hamon and Ycart (2012)."""
    return [np.log(-np.log(np.mean(z**mutants) * 0.999 + 1e-300)) for z in (0.1, 0.8, 0.98)]


SUMMARIES: dict[str, Callable[[Array], list[float]]] = {
    "discoveries": _discoveries,
    "nile": _nile,
    "warp_breaks": _warp_breaks,
    "orange_trees": _orange_trees,
    "blood_groups": lambda counts: list(np.sqrt(counts[:3])),
    "floods": _floods,
    "generations": _generations,
    "fluctuation": _fluctuation,
}


def summarised(model: Model) -> Model:
    summarise = SUMMARIES[model.name]
    return replace(
        model,
        simulate=lambda params, rng: np.array(summarise(model.simulate(params, rng))),
        observed=np.array(summarise(model.observed)),
    )
