"""Our own time with `noise`: on the river, and as the observations grow in number."""

import argparse
import resource
import time
import warnings
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

import bayesabc
from benchmarks.cache import in_parallel
from benchmarks.published import at_defaults, show
from benchmarks.solvers.hydrology import river_normal

RUNS, BATCH = 200, 20


def _timed(
    simulate, prior: dict, observed, seed: int, time_given: str | None = None
) -> dict[str, float]:
    """Processor seconds. A batch is timed from the last run before it to its first."""
    moments = []

    def watched(params, rng):
        moments.append(time.process_time())
        return simulate(params, rng)

    noise = bayesabc.noise.Normal("sigma", correlation_time=time_given)
    options = {"observed": observed, "noise": noise, "batch_size": BATCH}
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        str(bayesabc.infer(watched, prior, RUNS, seed=seed, workers=1, progress=False, **options))
    batches = [later - earlier for earlier, later in pairwise(moments)][2 * BATCH - 1 :: BATCH]
    return {
        "study and printed result": time.process_time() - start,
        "median batch": np.median(batches),
        "slowest batch": max(batches),
        "peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }


def river(data: Path, seed: int) -> dict[str, float]:
    case = river_normal(data)
    case.solve(np.full((1, 5), 0.5))  # so that compiling is not timed
    return _timed(case.simulate, case.prior, case.observed, seed)


def wave(count: int, is_correlated: bool) -> dict[str, float]:
    times = np.linspace(0, 50, count)

    def simulate(params, rng):
        return params["height"] * np.exp(-params["decay"] * times) * np.cos(params["rate"] * times)

    rng = np.random.default_rng(0)
    observed = rng.normal(simulate({"height": 1, "decay": 0.05, "rate": 0.3}, rng), 0.3)
    prior = {"height": (0.1, 3), "decay": (0, 0.3), "rate": (0.1, 0.6), "sigma": (0.01, 2)}
    if is_correlated:
        return _timed(simulate, prior | {"rows": (0.1, 10)}, observed, 0, "rows")
    return _timed(simulate, prior, observed, 0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks solvers.speed", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="has rivers/")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--observations", type=int, nargs="*", default=[1000, 10_000, 100_000])
    options = parser.parse_args()
    rows = in_parallel(river, [(options.data, seed) for seed in range(options.seeds)], 1)
    lines = {"the river": pd.DataFrame(rows).median()}
    for is_correlated, count in product((False, True), options.observations):
        name = f"a wave, {count:,} values" + ", with a correlation time" * is_correlated
        [lines[name]] = in_parallel(wave, [(count, is_correlated)], 1)  # a process each, for memory
    table = pd.DataFrame({k: pd.Series(v) for k, v in lines.items()}).T.rename_axis("case")
    show("speed-solvers", table, at_defaults(parser, options, "seeds", "observations"))


if __name__ == "__main__":
    main()
