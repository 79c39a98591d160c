"""The 90% bands of a scenario and of a difference, from 100 pairs."""

import argparse
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.published import at_defaults, show
from benchmarks.scenarios.models import CHAINS, GUIDING, SEEN, STEPS

BUDGET, PAIRS, EXACT_DRAWS, BAND = 300, 100, 4000, (0.05, 0.95)
HERE = {"workers": 1, "progress": False}


def result_of(name: str, seed: int, store: Any = None) -> bayesabc.Result:
    chain = CHAINS[name]
    noise = bayesabc.noise.Normal(chain.error) if chain.error else None
    options = {"observed": chain.data(np.random.default_rng(seed)), "noise": noise, "store": store}
    return bayesabc.infer(
        chain.simulator(STEPS), chain.prior, BUDGET, batch_size=30, seed=seed, **options, **HERE
    )


def scored(name: str, seed: int, result: bayesabc.Result) -> dict[str, float]:
    """The share of the exact law in each band, and its width over the exact one."""
    chain, rng, scores = CHAINS[name], np.random.default_rng(seed), {}
    usual, changed = chain.exact(chain.data(rng), EXACT_DRAWS, rng)
    simulators = {"usual": chain.simulator(STEPS), "changed": chain.simulator(SEEN)}
    both = result.scenarios(simulators, PAIRS, noise=False, **HERE)
    ours, gaps = (
        np.array(list(each))[:, SEEN:] for each in (both["changed"], both.difference(*both))
    )
    totals = gaps.sum(axis=1, keepdims=True), (usual - changed).sum(axis=1, keepdims=True)
    parts = {"scenario": (ours, changed), "difference": (gaps, usual - changed), "total": totals}
    for part, (draws, exact) in parts.items():
        # Counts are spread over their steps, or a band's ends would hold too much.
        draws, exact = (
            each + rng.uniform(-0.5, 0.5, each.shape) * (exact % 1 == 0).all()
            for each in (draws, exact)
        )
        (low, high), widths = (
            np.quantile(draws, BAND, axis=0),
            np.ptp(np.quantile(exact, BAND, axis=0), axis=0),
        )
        scores[f"{part}: held"] = float(np.mean((low <= exact) & (exact <= high)))
        scores[f"{part}: width"] = float((high - low).sum() / widths.sum())
    return scores


def measure(name: str, seed: int) -> dict[str, Any]:
    def compute() -> dict[str, float]:
        with warnings.catch_warnings(action="ignore"):
            return scored(name, seed, result_of(name, seed))

    return kept(RUNS / "scenarios" / f"{name}-s{seed}.json", compute) | {"model": name}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks scenarios", description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    jobs = [(name, seed) for seed, name in product(range(options.seeds), CHAINS)]
    table = (
        pd.DataFrame(in_parallel(measure, jobs, options.workers))
        .groupby("model", sort=False)
        .mean()
    )
    for column in table:
        table[column] = table[column].map(("{:.0%}" if "held" in column else "{:.2f}").format)
    table.insert(0, "guided", np.where(table.index.isin(GUIDING), "yes", "no"))
    show("scenarios", table, at_defaults(parser, options, "seeds"))


if __name__ == "__main__":
    main()
