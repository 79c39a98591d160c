"""One benchmark run, its measurements, and the files that make both resumable."""

import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc import examples
from bayesabc._arrays import Array
from benchmarks.accuracy import Draws, marginal_tv
from benchmarks.cache import kept
from benchmarks.references import bounds_of, grid_of, reference

SETTINGS: dict[str, dict[str, Any]] = {
    "paper": {"surrogate": "global", "soft_design": False},
    "global": {"surrogate": "global"},
    "default": {},
    "summaries": {},  # the default, for a simulator that returns its summaries
}
BUDGET = 300
SUMMARY_BUDGET = 200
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
    setting: str = "paper"

    @property
    def name(self) -> str:
        return f"{self.model}-{self.setting}-{self.rule}-b{self.batch}-n{self.budget}-s{self.seed}"

    def study(self) -> bayesabc.Study:
        example, options = examples.get(self.model), SETTINGS[self.setting]
        if self.setting == "summaries":
            options = {"observed": example.observed, "distance": example.distance}
        return bayesabc.Study(
            example.prior,
            threshold=example.threshold,
            acquisition=self.rule,
            seed=self.seed,
            **options,
        )


def simulations(run: Run) -> dict[str, list[Any]]:
    """Carry out the run. As in the paper, the initial design is not rounded up to the batch."""
    example, study, rows = examples.get(run.model), run.study(), []
    size = study.initial_design
    while len(rows) < run.budget:
        for trial in study.ask(min(size, run.budget - len(rows))):
            output = example.simulate(trial.params, np.random.default_rng(trial.seed))
            if run.setting != "summaries" and example.distance:
                output = example.distance(output, example.observed)
            study.tell(trial.id, output)
            rows.append(trial.params | {"output": np.asarray(output).tolist()})
        size = run.budget if run.rule == "rand" else run.batch  # RAND ignores the results
    return pd.DataFrame(rows).to_dict("list")


def _result(run: Run, record: pd.DataFrame, size: int) -> bayesabc.Result:
    study = run.study()
    for row in record.head(size).to_dict("records"):
        output = row.pop("output")
        study.add(row, output)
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


def final(run: Run, record: pd.DataFrame) -> list[dict[str, Any]]:
    """The error at the end, and the smaller of the masses on either side of the reference mean."""
    result = _result(run, record, run.budget)
    estimator = "median" if run.rule.endswith("mad") else "mean"
    points = grid_of(run.model, GRID)
    left = _normalised(result.logpdf(points)) @ (points[:, 0] < _reference(run.model).mean[0])
    return [{"tv": total_variation(run.model, result, estimator), "side": min(left, 1 - left)}]


def intervals(run: Run, record: pd.DataFrame) -> list[dict[str, Any]]:
    """Whether each 95% interval holds the reference mean, and its width in reference sds."""
    result, truth = _result(run, record, min(run.budget, BUDGET)), _reference(run.model)
    findings = [finding.code for finding in result.diagnose()]
    final = {"tv": total_variation(run.model, result), "flagged": bool(findings)}
    final |= {"findings": " ".join(findings), "surrogate": result.surrogate}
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


MEASURES = {"errors": errors, "final": final, "intervals": intervals, "history": history}


def measure(run: Run, what: str, folder: Path) -> pd.DataFrame:
    """One measurement of a run, computing only what `folder` does not hold yet."""

    def compute() -> list[dict[str, Any]]:
        record = kept(folder / f"{run.name}.json", lambda: simulations(run))
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            return MEASURES[what](run, pd.DataFrame(record))

    return pd.DataFrame(kept(folder / f"{run.name}.{what}.json", compute)).assign(**vars(run))
