"""Accuracy at the defaults: `python -m benchmarks models HALF --data FOLDER`.

Run the confirmation half only on a finished design.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.models import CONFIRMATION, DEVELOPMENT, load, npe, reference
from benchmarks.models.error import marginal_error
from benchmarks.models.runs import result_of
from benchmarks.published import at_defaults, show

HALVES = {"development": DEVELOPMENT, "confirmation": CONFIRMATION}
GOOD, WRONG = 0.10, 0.25
NOT_ABOUT_THE_FIT = {"mass_at_bound", "uninformed_parameter", "failed_simulations"}


def measure(name: str, seed: int, data: Path) -> dict[str, Any]:
    stem = RUNS / "models" / f"{name}-s{seed}"

    def compute() -> dict[str, Any]:
        model, truth = load(name, data), reference.draws(name)
        result = result_of(model, model.observed, seed, stem.with_suffix(".runs.json"))
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            summary = result.summary()
        low, high, mean = summary["mean_low"], summary["mean_high"], truth.mean(axis=0)
        return {
            "error": marginal_error(result.sample(5000).to_numpy(), truth),
            "held": ((low <= mean) & (mean <= high)).tolist(),
            "widths": ((high - low) / truth.std(axis=0)).tolist(),
            "findings": [finding.code for finding in result.diagnose()],
            "reason": result.surrogate_reason,
        }

    return kept(stem.with_suffix(".json"), compute) | {"model": name}


def _line(rows: pd.DataFrame, peer: dict[str, float]) -> dict[str, Any]:
    medians = rows.groupby("model")["error"].median()
    flagged = rows["findings"].map(lambda codes: bool(set(codes) - NOT_ABOUT_THE_FIT))
    good, wrong = rows["error"] < GOOD, rows["error"] > WRONG
    return {
        "error": medians.mean(),
        "worst": rows["error"].max(),
        "NPE": medians.index.map(peer).to_numpy(dtype=float).mean(),
        "held": f"{np.concatenate(rows['held'].tolist()).mean():.0%}",
        "width": f"{np.median(np.concatenate(rows['widths'].tolist())):.2f}",
        "good, flagged": f"{(good & flagged).sum()} of {good.sum()}",
        "wrong, unflagged": f"{(wrong & ~flagged).sum()} of {wrong.sum()}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks models", description=__doc__)
    parser.add_argument("half", choices=HALVES)
    parser.add_argument(
        "--data", type=Path, required=True, help="the folder with the toads and the blowflies"
    )
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    cases = [(n, s, options.data) for s, n in product(range(options.seeds), HALVES[options.half])]
    rows, peer = pd.DataFrame(in_parallel(measure, cases, options.workers)), npe.kept_medians()
    lines = {name: _line(own, peer) for name, own in rows.groupby("model", sort=False)}
    table = pd.DataFrame.from_dict(lines | {"all": _line(rows, peer)}, orient="index")
    show(
        f"models-{options.half}", table.rename_axis("model"), at_defaults(parser, options, "seeds")
    )


if __name__ == "__main__":
    main()
