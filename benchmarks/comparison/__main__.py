"""Evidences against exact values: `python -m benchmarks comparison [--data FOLDER]`.

With the folder that holds the toads, their three models are compared too.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import bayesabc
from bayesabc.comparison import agreement, compare, front
from bayesabc.comparison.verdict import Verdict
from bayesabc.result import fitted_posterior
from bayesabc.running.backends.cores import cores
from benchmarks.cache import in_parallel, kept
from benchmarks.comparison import rejection, toads
from benchmarks.comparison.cases import FOLDER, SEEDS, exact_evidences, models_of, results_of
from benchmarks.published import show


def measure(case: str, seed: int, data: Path | None) -> dict[str, Any]:
    def compute() -> dict[str, Any]:
        results = results_of(case, seed, models_of(case, seed, data))
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            table = compare(results) if len(results) > 1 else _alone(results)
        return {"table": table.to_dict("index"), **table.attrs}

    return kept(FOLDER / f"{case}-s{seed}.json", compute) | {"case": case, "seed": seed}


def _alone(results: dict[str, bayesabc.Result]) -> pd.DataFrame:
    """The row that `compare` would give a model, if it had a rival."""
    fits = {name: fitted_posterior(result) for name, result in results.items()}
    verdict = Verdict(front._by_density(fits, agreement.common_orders(fits))[0])
    table = verdict.table()
    table.attrs = {"findings": [f.code for f in verdict.findings()], "log_bayes_factors": {}}
    return table


def _evidences(row: dict[str, Any]) -> list[dict[str, Any]]:
    exact = exact_evidences(row["case"], row["seed"])
    return [
        _judged(row, exact[name][0], own["log_evidence"], own["low"], own["high"])
        for name, own in row["table"].items()
    ]


def _factors(row: dict[str, Any]) -> list[dict[str, Any]]:
    """Of the favoured model over each other one."""
    exact, factors = exact_evidences(row["case"], row["seed"]), row["log_bayes_factors"]
    best = next(name for name in row["table"] if name not in factors)
    return [_judged(row, exact[best][0] - exact[n][0], *factors[n]) for n in factors if n in exact]


def _judged(row: dict[str, Any], exact: float, value: float, low: float, high: float) -> dict:
    return {
        "case": row["case"],
        "exact": exact,
        "error": abs(value - exact),
        "held": low <= exact <= high,
        "margin": (high - low) / 2,
    }


def _summary(judged: list[dict[str, Any]], title: str) -> pd.DataFrame:
    def line(rows: pd.DataFrame) -> dict[str, str]:
        return {
            "exact": f"{rows['exact'].min():.1f} to {rows['exact'].max():.1f}",
            "median error": f"{rows['error'].median():.2f}",
            "worst": f"{rows['error'].max():.2f}",
            "held": f"{rows['held'].sum()} of {len(rows)}",
            "median half-width": f"{rows['margin'].median():.2f}",
        }

    rows = pd.DataFrame(judged)
    lines = {case: line(own) for case, own in rows.groupby("case", sort=False)} | {
        "all": line(rows)
    }
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis(title)


def _toads(data: Path, workers: int) -> pd.DataFrame:
    models = models_of("toads", 0, data)
    lines = {"published": toads.PUBLISHED}
    lines |= kept(FOLDER / "toads-rejection.json", lambda: rejection.probabilities(models))
    for row in in_parallel(measure, [("toads", seed, data) for seed in toads.SEEDS], workers):
        unsure = ", flagged as unsure" if row["findings"] else ""
        table = row["table"]
        lines[f"compare, seed {row['seed']}{unsure}"] = {n: table[n]["probability"] for n in table}
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis("toads")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks comparison", description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the toads")
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    for half, seeds in SEEDS.items():
        cases = [(case, seed, None) for case in seeds for seed in seeds[case]]
        rows = in_parallel(measure, cases, options.workers)
        for title, judge in {"log Bayes factor": _factors, "log evidence": _evidences}.items():
            table = _summary([one for row in rows for one in judge(row)], f"{title}, {half}")
            show("comparison", table, is_whole=half == "confirmation" and judge is _factors)
    if options.data:
        show("comparison-toads", _toads(options.data, options.workers), is_whole=True)


if __name__ == "__main__":
    main()
