"""The defaults on awkward problems with a known posterior: `python -m benchmarks awkward`."""

import argparse
import warnings
from itertools import product
from typing import Any

import pandas as pd

import bayesabc
from bayesabc.running.backends.cores import cores
from benchmarks.awkward.problems import PROBLEMS
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.published import at_defaults, show
from benchmarks.tables import WRONG


def score(name: str, seed: int) -> dict[str, Any]:
    def compute() -> dict[str, Any]:
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            result = PROBLEMS[name].infer(seed)
        findings = [finding.code for finding in result.diagnose()]
        return {"tv": PROBLEMS[name].error(result), "findings": findings}

    return kept(RUNS / "awkward" / f"{name}-{seed}.json", compute) | {"problem": name}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks awkward", description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    cases = [(name, seed) for seed, name in product(range(options.seeds), PROBLEMS)]
    rows = pd.DataFrame(in_parallel(score, cases, options.workers))
    rows["flagged"] = rows["findings"].map(bool)
    rows["silent"] = (rows["tv"] > WRONG) & ~rows["flagged"]
    columns = {
        "TV": ("tv", "median"),
        "worst": ("tv", "max"),
        "flagged": ("flagged", "sum"),
        "wrong, unflagged": ("silent", "sum"),
    }
    show(
        "awkward",
        rows.groupby("problem", sort=False).agg(**columns),
        at_defaults(parser, options, "seeds"),
    )


if __name__ == "__main__":
    main()
