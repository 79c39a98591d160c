"""One benchmark run, its measurements, and the files that make both resumable."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

import bayesabc
from bayesabc import examples
from bayesabc._arrays import Array
from benchmarks.accuracy import Draws, marginal_tv
from benchmarks.references import bounds_of, grid_of, reference

SETTINGS: dict[str, dict[str, Any]] = {
    "paper": {"surrogate": "global", "soft_design": False},
    "default": {},
}
BUDGET = 300
CHECKPOINTS = (0, 20, 40, 80, 140, 200, 340, 400, 460)  # simulations after the initial design
GRID = 200
DRAWS = 4000


@dataclass(frozen=True)
class Run:
    model: str
    rule: str
    batch: int
    seed: int
    budget: int = BUDGET
    setting: Literal["paper", "default"] = "paper"

    @property
    def name(self) -> str:
        return f"{self.model}-{self.setting}-{self.rule}-b{self.batch}-n{self.budget}-s{self.seed}"

    def study(self, **options: Any) -> bayesabc.Study:
        example = examples.get(self.model)
        return bayesabc.Study(
            example.prior,
            threshold=example.threshold,
            acquisition=self.rule,
            seed=self.seed,
            **SETTINGS[self.setting] | options,
        )


def simulations(run: Run) -> dict[str, list[float]]:
    """Carry out the run. As in the paper, the initial design is not rounded up to the batch."""
    example = examples.get(run.model)
    study = run.study(observed=example.observed, distance=example.distance)
    spent, size = 0, study.initial_design
    while spent < run.budget:
        for trial in study.ask(min(size, run.budget - spent)):
            study.tell(trial.id, example.simulate(trial.params, np.random.default_rng(trial.seed)))
            spent += 1
        size = run.budget if run.rule == "rand" else run.batch  # RAND ignores the results
    return study.simulations[[*example.prior, "discrepancy"]].to_dict("list")


def _result(run: Run, record: pd.DataFrame, size: int) -> bayesabc.Result:
    study = run.study()
    for row in record.head(size).to_dict("records"):
        discrepancy = row.pop("discrepancy")
        study.add(row, discrepancy)
    return study.result()


@cache
def _reference(model: str) -> Draws:
    return reference(model)


def total_variation(model: str, result: bayesabc.Result, estimator: str = "mean") -> float:
    """The mean marginal total variation from the model's reference posterior."""
    if len(result.names) > 2:
        draws = Draws.unweighted(result.sample(DRAWS, estimator=estimator).to_numpy())
        return marginal_tv(draws, _reference(model), bounds_of(model))
    points = grid_of(model, GRID)
    masses = _normalised(result.logpdf(points, estimator=estimator))
    if exact_logpdf := examples.get(model).exact_logpdf:
        excess = (masses - _normalised(exact_logpdf(points))).reshape(GRID, GRID)
        return float(np.mean([np.abs(excess.sum(axis)).sum() / 2 for axis in (0, 1)]))
    return marginal_tv(Draws(points, masses), _reference(model), bounds_of(model))


def _normalised(log_masses: Array) -> Array:
    masses = np.exp(log_masses - log_masses.max())
    return masses / masses.sum()


def errors(run: Run, record: pd.DataFrame) -> list[dict[str, Any]]:
    """The error at each checkpoint, with the estimator that is optimal for the rule's loss."""
    initial = run.study().initial_design
    sizes = {initial + extra for extra in CHECKPOINTS} | {BUDGET, run.budget}
    estimator = "median" if run.rule.endswith("mad") else "mean"
    return [
        {
            "simulations": size,
            "chosen": size - initial,
            "tv": total_variation(run.model, _result(run, record, size), estimator),
        }
        for size in sorted(size for size in sizes if size <= run.budget)
    ]


def intervals(run: Run, record: pd.DataFrame) -> list[dict[str, Any]]:
    """Whether each 95% interval holds the reference mean, and its width in reference sds."""
    result, truth = _result(run, record, BUDGET), _reference(run.model)
    final = {"tv": total_variation(run.model, result), "flagged": bool(result.diagnose())}
    rows = []
    for hyperparameters in ("sample", "map"):
        low, high = result.uncertainty(hyperparameters=hyperparameters).interval().to_numpy().T
        held, widths = (low <= truth.mean) & (truth.mean <= high), (high - low) / truth.sd
        rows += [
            {"hyperparameters": hyperparameters, "parameter": name, "held": h, "width": w} | final
            for name, h, w in zip(result.names, held.tolist(), widths.tolist(), strict=True)
        ]
    return rows


def history(run: Run, record: pd.DataFrame) -> list[dict[str, Any]]:
    """The course of the intervals, beside the reference mean."""
    result = _result(run, record, run.budget)
    table = result.history(10)
    truth = dict(zip(result.names, _reference(run.model).mean, strict=True))
    return table.assign(reference=table["parameter"].map(truth)).to_dict("records")


MEASURES = {"errors": errors, "intervals": intervals, "history": history}


def _kept(path: Path, compute: Callable[[], Any]) -> Any:
    if not path.exists():
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(compute()))
        partial.replace(path)  # an interruption leaves no half-written file behind
    return json.loads(path.read_text())


def measure(run: Run, what: str, folder: Path) -> pd.DataFrame:
    """One measurement of a run, computing only what `folder` does not hold yet."""

    def compute() -> list[dict[str, Any]]:
        record = _kept(folder / f"{run.name}.json", lambda: simulations(run))
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            return MEASURES[what](run, pd.DataFrame(record))

    return pd.DataFrame(_kept(folder / f"{run.name}.{what}.json", compute)).assign(**vars(run))
