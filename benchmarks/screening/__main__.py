"""Sobol indices from 300 runs, of which a tenth fail."""

import argparse
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc._arrays import Array
from bayesabc.running.backends.cores import cores
from benchmarks.cache import INDEPENDENT, RUNS, in_parallel, kept
from benchmarks.published import at_defaults, show
from benchmarks.screening.functions import FUNCTIONS, GUIDING, Function

BUDGET, FAILING, TARGET = 300, 0.1, 0.05
EXACT_SIZE, PEER_SEEDS = 2**15, 5
SLACK = 0.002  # for the error of the reference itself


def by_salib(function: Function, size: int, seed: int) -> Array:
    """The first and total indices (2, outputs, parameters), from size × (p + 2) runs."""
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling

    count = function.dimension
    problem = {"num_vars": count, "names": list(map(str, range(count))), "bounds": [[0, 1]] * count}
    unit = sampling.sample(problem, size, calc_second_order=False, seed=seed).clip(1e-9, 1 - 1e-9)
    fits = [analysis.analyze(problem, y, False, num_resamples=2) for y in function.of(unit).T]
    return np.array([[fit[kind] for fit in fits] for kind in ("S1", "ST")])


def reference(name: str, data: Path) -> dict[str, Any]:
    """The indices, and the runs with which SALib's worst index is typically within the target."""

    def compute() -> dict[str, Any]:
        function, size = FUNCTIONS[name](data), 8
        exact = by_salib(function, EXACT_SIZE, 1000)
        while size < EXACT_SIZE // 2:
            errors = [np.abs(by_salib(function, size, s) - exact).max() for s in range(PEER_SEEDS)]
            if np.median(errors) <= TARGET:
                break
            size *= 2
        return {"indices": exact.tolist(), "runs": size * (function.dimension + 2)}

    return kept(INDEPENDENT / "screening" / f"{name}.json", compute)


def measure(name: str, data: Path, seed: int) -> dict[str, Any]:
    function, exact = FUNCTIONS[name](data), np.array(reference(name, data)["indices"])

    def simulate(params: dict[str, Array], rng: np.random.Generator) -> Array:
        if rng.random() < FAILING:
            raise RuntimeError("a node went down")
        return function.of(params["x"][None])[0]

    def compute() -> dict[str, Any]:
        prior = {"x": (np.zeros(function.dimension), np.ones(function.dimension))}
        with warnings.catch_warnings(action="ignore"):
            emulator = bayesabc.emulate(
                simulate, prior, BUDGET, seed=seed, workers=1, progress=False
            )
        table = emulator.sobol()
        ours, lows, highs = (
            table[[f"first{end}", f"total{end}"]].to_numpy().T.reshape(exact.shape)
            for end in ("", "_low", "_high")
        )
        return {
            "error": float(np.abs(ours - exact).max()),
            "held": float(np.mean((lows - SLACK <= exact) & (exact <= highs + SLACK))),
            "width": float((highs - lows).max()),
            "explained": float(emulator.validation()["explained"].min()),
        }

    return kept(RUNS / "screening" / f"{name}-s{seed}.json", compute) | {"function": name}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks screening", description=__doc__)
    parser.add_argument("--functions", nargs="+", choices=FUNCTIONS, default=list(FUNCTIONS))
    parser.add_argument("--data", type=Path, default=Path(), help="has rivers/")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    names, data = options.functions, options.data
    peers = in_parallel(reference, [(name, data) for name in names], options.workers)
    jobs = [(name, data, seed) for seed, name in product(range(options.seeds), names)]
    rows = pd.DataFrame(in_parallel(measure, jobs, options.workers)).groupby("function", sort=False)
    columns = {
        "guided": {name: "yes" if name in GUIDING else "no" for name in names},
        "error": rows["error"].median(),
        "worst": rows["error"].max(),
        "held": rows["held"].mean().map("{:.0%}".format),
        "widest": rows["width"].median(),
        "explained": rows["explained"].median().map("{:.1%}".format),
        "SALib's runs": {
            name: f"{peer['runs']:,}" for name, peer in zip(names, peers, strict=True)
        },
    }
    table = pd.DataFrame(columns).loc[names].rename_axis("function")
    show("screening", table, at_defaults(parser, options, "functions", "seeds"))


if __name__ == "__main__":
    main()
