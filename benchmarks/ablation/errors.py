"""For each group of parts, its cases, and the error of one study of a case."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesabc.result import fitted_posterior
from bayesabc.surrogates.summaries.candidates import CANDIDATES
from bayesabc.surrogates.summaries.framing import VIEWS
from benchmarks import models
from benchmarks.awkward.problems import PROBLEMS
from benchmarks.cache import RUNS
from benchmarks.models import reference
from benchmarks.models.error import marginal_error
from benchmarks.models.runs import result_of
from benchmarks.prediction import measure as forecasting
from benchmarks.prediction.models import MODELS
from benchmarks.sbi import tasks
from benchmarks.solvers import cases, measuring

ODD_NOISE = ("two_moons", "gaussian_mixture", "slcp")


class Scored(NamedTuple):
    error: float
    unused: Collection[str] = ()
    """The parts that had no say in this study, and so need not be taken out."""


class Group(NamedTuple):
    cases: Sequence[str]
    error: Callable[[str, int, Path], Scored]
    """Of a case and a seed, given the folder of data."""
    seeds: int = 3


def _posed(name: str, data: Path) -> tuple[models.Model, np.ndarray]:
    if name not in ODD_NOISE:
        return models.load(name, data), reference.draws(name)
    task, (observed, truth) = tasks.TASKS[name], tasks.published(name, 1, data / "sbibm")
    return models.Model(name, "", task.prior, task.simulate, observed), truth


def _refitted(name: str, seed: int, data: Path) -> Scored:
    """The simulations are those of the whole method, which is measured first."""
    model, truth = _posed(name, data)
    result = result_of(model, model.observed, seed, RUNS / "models" / f"{name}-s{seed}.runs.json")
    surrogate = fitted_posterior(result).belief.surrogate
    unused = set(CANDIDATES) - set(surrogate.members)
    unused |= {f"the {name} view" for name in VIEWS if name != surrogate.framing.view}
    unused |= {"runs of another regime"} if surrogate.framing.regime.all() else set()
    return Scored(marginal_error(result.sample(5000).to_numpy(), truth), unused)


def _simulated_anew(name: str, seed: int, data: Path) -> Scored:
    if name in PROBLEMS:
        return Scored(PROBLEMS[name].error(PROBLEMS[name].infer(seed)))
    model, truth = _posed(name, data)
    draws = result_of(model, model.observed, seed).sample(5000)
    return Scored(marginal_error(draws.to_numpy(), truth))


def _solved(name: str, seed: int, data: Path) -> Scored:
    case = cases.load(name, data)
    return Scored(measuring.ours(case, min(case.budget, 500), seed)[1]["error"])


def _forecast(name: str, seed: int, data: Path) -> Scored:
    """The mean distance of the band's ends from the exact ones, in widths of the exact band."""
    folder = RUNS / "prediction"
    folder.mkdir(parents=True, exist_ok=True)
    prediction = forecasting.result_of(name, seed, folder).predict(forecasting.DRAWS)
    draws = np.array([draw.to_numpy(float) for draw in prediction])
    exact = forecasting.exact_of(name, seed, folder)[1]
    ours, theirs = (np.quantile(part, forecasting.BAND, axis=0) for part in (draws, exact))
    unseen = np.ones(exact.shape[1:], dtype=bool)
    unseen[: MODELS[name].data_set(seed)[1], 0] = False
    gaps, widths = np.abs(ours - theirs).mean(axis=0) * unseen, np.ptp(theirs, axis=0) * unseen
    return Scored(float(np.mean(gaps.sum(axis=0) / widths.sum(axis=0))))


GROUPS = {
    "densities": Group((*models.LITERATURE, *ODD_NOISE), _refitted, 1),
    "batches": Group(
        ("ricker", "two_moons", "two wells", "four modes", "periodic"), _simulated_anew
    ),
    "solvers": Group(
        ("river_normal", "boehm_own", "crauste_narrow", "lynx_hare_fixed"), _solved, 2
    ),
    "forecasts": Group(("outbreak", "walk", "hidden_rate", "immigration", "logistic"), _forecast),
}
