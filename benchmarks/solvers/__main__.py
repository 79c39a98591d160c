"""Accuracy with `noise`, against MCMC: `python -m benchmarks.solvers [CASE ...]`."""

import argparse
import time
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.running.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.solvers import confirmation, development
from benchmarks.solvers.reference import reference
from benchmarks.models.__main__ import NOT_ABOUT_THE_FIT
from benchmarks.models.error import marginal_error
from benchmarks.tables import markdown

CASES = {build.__name__: build for build in (*confirmation.CASES, *development.CASES)}
BATCH = 10


def measure(name: str, seed: int) -> dict[str, Any]:
    def compute() -> dict[str, Any]:
        case = CASES[name]()
        truth = reference(case)
        options = {"observed": case.observed, "noise": case.noise, "seed": seed, "workers": 1}
        case.solve(truth[:1])  # so that compiling is not timed
        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            result = bayesabc.infer(
                case.simulate, case.prior, case.budget, batch_size=BATCH, progress=False, **options
            )
            summary = result.summary()
        seconds = time.process_time() - start
        low, high, mean = summary["mean_low"], summary["mean_high"], truth.mean(axis=0)
        return {
            "error": marginal_error(result.sample(len(truth)).to_numpy(), truth),
            "held": ((low <= mean) & (mean <= high)).tolist(),
            "widths": ((high - low) / truth.std(axis=0)).tolist(),
            "findings": [finding.code for finding in result.diagnose()],
            "runs": case.budget,
            "seconds": seconds,
        }

    return kept(RUNS / "deterministic" / f"{name}-s{seed}.json", compute) | {"case": name}


def _line(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    truth = reference(CASES[name]())
    return {
        "parameters": truth.shape[1],
        "runs": rows["runs"].iloc[0],
        "error": rows["error"].median(),
        "worst": rows["error"].max(),
        "floor": marginal_error(truth[::2], truth[1::2]) / np.sqrt(2),  # these are other chains
        "held": f"{np.concatenate(rows['held'].tolist()).mean():.0%}",
        "width": f"{np.median(np.concatenate(rows['widths'].tolist())):.2f}",
        "flagged": rows["findings"].map(lambda codes: bool(set(codes) - NOT_ABOUT_THE_FIT)).sum(),
        "seconds": f"{rows['seconds'].median():.0f}",
    }


def _prepare(name: str) -> None:
    reference(CASES[name]())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solvers", description=__doc__)
    parser.add_argument("case", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    if unknown := set(options.case) - set(CASES):
        parser.error(f"unknown case {sorted(unknown)}; choose from {', '.join(CASES)}")
    names = options.case or list(CASES)
    in_parallel(_prepare, [(name,) for name in names], options.workers)
    cases = [(name, seed) for seed, name in product(range(options.seeds), names)]
    rows = pd.DataFrame(in_parallel(measure, cases, options.workers))
    lines = {name: _line(name, own) for name, own in rows.groupby("case", sort=False)}
    print(markdown(pd.DataFrame.from_dict(lines, orient="index").rename_axis("case")))


if __name__ == "__main__":
    main()
