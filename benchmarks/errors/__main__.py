"""`noise="auto"`, beside plain `Normal`."""

import argparse
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.errors import intervals, records
from benchmarks.errors.data_sets import KINDS, SOLVERS
from benchmarks.published import at_defaults, show

SEEDS = {"intervals": 10, "records": 3}


def _row(measure: Callable[..., dict], case: dict[str, Any], *given: Any) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):
        path = RUNS / "errors" / f"{'-'.join(map(str, case.values()))}.json"
        return case | kept(path, lambda: measure(*case.values(), *given))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks errors", description=__doc__)
    parser.add_argument("experiment", choices=SEEDS)
    parser.add_argument("--data", type=Path, default=Path(), help="has rivers/")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    seeds = range(options.seeds or SEEDS[options.experiment])
    if options.experiment == "intervals":
        experiment, cases = intervals, product(seeds, SOLVERS, KINDS)
        jobs = [(intervals.measure, {"solver": n, "kind": k, "seed": s}) for s, n, k in cases]
    else:
        experiment, cases = records, product(seeds, records.RIVERS, ("auto", "normal"))
        jobs = [
            (records.measure, {"river": river, "noise": noise, "seed": seed}, options.data)
            for seed, river, noise in cases
        ]
    table = experiment.table_of(pd.DataFrame(in_parallel(_row, jobs, options.workers)))
    show(f"errors-{options.experiment}", table, at_defaults(parser, options, "seeds"))


if __name__ == "__main__":
    main()
