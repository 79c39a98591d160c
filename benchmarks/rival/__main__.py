"""The accuracy of ELFI's BOLFI on the examples: `python -m benchmarks rival`."""

import argparse
from itertools import product
from typing import Any

import pandas as pd

from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.plan import SIMULATORS
from benchmarks.published import at_defaults, show
from benchmarks.rival.bolfi import bolfi_error
from benchmarks.rival.client import install
from benchmarks.runs import BUDGET


def score(model: str, scale: str, batch: int, seed: int) -> dict[str, Any]:
    path = RUNS / "full" / f"elfi-{model}-{scale}-b{batch}-n{BUDGET}-s{seed}.json"
    error = kept(path, lambda: bolfi_error(model, scale == "log", BUDGET, batch, seed))
    return {"model": model, "scale": scale, "tv": error}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks rival", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--batch", type=int, default=10)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    install()
    cases = product(SIMULATORS, ("raw", "log"), [options.batch], range(options.seeds))
    rows = pd.DataFrame(in_parallel(score, cases, options.workers))
    table = rows.pivot_table("tv", "model", "scale", "median", sort=False)
    show("rival", table, at_defaults(parser, options, "seeds", "batch"))


if __name__ == "__main__":
    main()
