"""Accuracy with many parameters, against NUTS and beside ES-MDA."""

import argparse
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.fields import guiding, held_out, large, smoother
from benchmarks.fields.reference import reference
from benchmarks.published import at_defaults, show

GROUPS = {"guiding": guiding.CASES, "held_out": held_out.CASES}
CASES = {case.name: case for group in GROUPS.values() for case in group}
BATCH, DRAWS = 50, 5000
UNSETTLED = {"posterior_unconfirmed", "budget_too_small"}


def measure(name: str, share: float, seed: int) -> dict[str, Any]:
    case = replace(CASES[name], budget=round(share * CASES[name].budget))
    exact = reference(case)

    def compute() -> dict[str, Any]:
        options = {"observed": case.observed, "noise": case.noise, "workers": 1, "progress": False}
        result = bayesabc.infer(
            case.simulate, case.prior, case.budget, batch_size=BATCH, seed=seed, **options
        )
        draws, table = result.sample(DRAWS).to_numpy(), result.summary()
        peers = [case.values(smoother.ensemble(case, *each, seed)) for each in smoother.SETTINGS]
        own = ~table.index.isin([case.sd])
        return {
            "error": exact.error(draws),
            "means": exact.error_of_means(draws.mean(axis=0), own),
            "held": float(
                np.mean((table.mean_low < exact.means) & (exact.means < table.mean_high))
            ),
            "warned": any(finding.code in UNSETTLED for finding in result.diagnose()),
            "peers": [exact.error_of_means(peer.mean(axis=0), own) for peer in peers],
        }

    return kept(RUNS / "fields" / f"{name}-{case.budget}-s{seed}.json", compute) | {"case": name}


def _line(name: str, share: float, rows: pd.DataFrame) -> dict[str, Any]:
    peers = np.median(rows["peers"].tolist(), axis=0)
    return {
        "parameters": CASES[name].dimension,
        "runs": round(share * CASES[name].budget),
        "error": rows["error"].median(),
        "worst": rows["error"].max(),
        "twins": float(reference(CASES[name]).twin_error),
        "means": rows["means"].median(),
        "ES-MDA": peers.min(),
        "held": f"{rows['held'].mean():.0%}",
        "warned": f"{rows['warned'].sum()} of {len(rows)}",
    }


def _large(seed: int) -> dict[str, Any]:
    return kept(RUNS / "fields" / f"large-s{seed}.json", lambda: large.measure(seed))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks fields", description=__doc__)
    parser.add_argument("group", choices=[*GROUPS, "large"])
    parser.add_argument("--share", type=float, default=1, help="of each case's budget")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    seeds, is_whole = range(options.seeds), at_defaults(parser, options, "seeds", "share")
    if options.group == "large":
        rows = pd.DataFrame(in_parallel(_large, [(seed,) for seed in seeds], options.workers))
        rows["findings"] = rows["findings"].map(", ".join)
        show("fields-large", rows.rename_axis("seed"), is_whole)
        return
    names = [case.name for case in GROUPS[options.group]]
    in_parallel(lambda name: reference(CASES[name]), [(name,) for name in names], options.workers)
    jobs = [(name, options.share, seed) for seed, name in product(seeds, names)]
    rows = pd.DataFrame(in_parallel(measure, jobs, options.workers))
    lines = {
        name: _line(name, options.share, own) for name, own in rows.groupby("case", sort=False)
    }
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis("case")
    show(f"fields-{options.group}", table, is_whole)


if __name__ == "__main__":
    main()
