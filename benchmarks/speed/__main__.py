"""Speed, on one thread: `python -m benchmarks speed [PART ...]`. Run it on an idle machine."""

import argparse
import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg
from threadpoolctl import threadpool_limits

from benchmarks.cache import processes, submit
from benchmarks.published import show
from benchmarks.rival.client import Elfi, install
from benchmarks.speed.exhaustive import dense_interval, share_of_best_gain
from benchmarks.speed.large import CASES, cost
from benchmarks.speed.whole_path import processor_seconds
from benchmarks.speed.workload import BOUND, THRESHOLD, Workload, iteration, seconds

RUNS = 810
PATIENCE = 60  # seconds after which ELFI's search for a point is stopped
RULES = ("eiv", "maxv", "lcb")


def _table(lines: dict, *index: str) -> pd.DataFrame:
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis(index)


def _typical(call: Callable[[], object], repeats: int = 7) -> float:
    return float(np.median([seconds(call) for _ in range(repeats)]))


def elfi() -> pd.DataFrame:
    """Our refit and five points, against ELFI's refit and one point, from the same runs."""
    install()
    lines = {}
    for runs, dimension in ((RUNS, 2), (200, 2), (RUNS, 4)):
        table = (study := Workload(runs, dimension).study).simulations
        with Elfi() as rival:
            theirs = rival.call(
                "iteration",
                points=((table[list(study.names)].to_numpy() + BOUND) / (2 * BOUND)).tolist(),
                values=table["discrepancy"].tolist(),
                threshold=THRESHOLD,
                rules=RULES,
                patience=PATIENCE,
            )
        for rule in RULES:
            ours = iteration(runs, dimension, surrogate="global", acquisition=rule)
            lines[runs, dimension, rule] = {
                "ELFI refit": theirs["refit"],
                "ELFI point": theirs[rule] if theirs[rule] < PATIENCE else f"over {PATIENCE}",
                "ours": ours,
            }
    return _table(lines, "t", "p", "rule")


def ratios() -> pd.DataFrame:
    points = np.random.default_rng(0).random((RUNS, RUNS))
    matrix = np.asfortranarray(points @ points.T + np.eye(RUNS))
    algebra = _typical(lambda: linalg.lapack.dpotri(linalg.lapack.dpotrf(matrix, lower=1)[0], 1))
    plain, early = iteration(RUNS, 2, surrogate="global"), iteration(200, 2, surrogate="global")
    pairs = {
        "global over a Cholesky factor and inverse": (plain, algebra),
        "a batch of 100 over one of 5": (iteration(RUNS, 2, 100, surrogate="global"), plain),
    }
    for runs, base in ((RUNS, plain), (200, early)):
        pairs[f"default over global, t = {runs}"] = iteration(runs, 2), base
        pairs[f"focused over global, t = {runs}"] = iteration(runs, 2, surrogate="focused"), base
    lines = {name: {"seconds": a, "against": b, "ratio": a / b} for name, (a, b) in pairs.items()}
    return _table(lines, "iteration")


def summaries() -> pd.DataFrame:
    lines = {}
    for runs, dimension, count in (
        (300, 3, 10),
        (500, 6, 40),
        (300, 3, 200),
        (300, 3, 1000),
        (300, 3, 2000),
    ):
        workload = Workload(runs - 60, dimension, count)
        batches = [workload.iterate(10) for _ in range(6)][1:]
        lines[runs, dimension, count] = {
            "a batch of 10": float(np.median(batches)),
            "slowest": max(batches),
            "printed result": seconds(lambda study=workload.study: repr(study.result())),
        }
    return _table(lines, "t", "p", "summaries")


def waiting() -> pd.DataFrame:
    """Processor time from `infer` to the report: the median over three seeds."""
    timings = []
    for seed in (1, 2, 3):
        with processes(1) as fresh:
            timings.append(submit(fresh, processor_seconds, seed).result())
    steps = pd.DataFrame(timings)
    unit = steps.pop("unit")
    steps["all three"] = steps.sum(axis=1)
    table = pd.DataFrame({"seconds": steps.median(), "units": steps.div(unit, axis=0).median()})
    table.loc["a Cholesky factor and an inverse"] = unit.median(), 1
    return table.rename_axis("step")


def gain() -> pd.DataFrame:
    lines = {
        (runs, dimension): {
            "share": share_of_best_gain(Workload(runs, dimension, surrogate="global").study)
        }
        for runs, dimension in ((30, 2), (200, 2), (RUNS, 2), (200, 4), (RUNS, 4))
    }
    return _table(lines, "t", "p")


def uncertainty() -> pd.DataFrame:
    result, found = Workload(RUNS, 2, surrogate="global").study.result(), {}
    recipes = {
        "dense Cholesky": lambda: dense_interval(result),
        "map": lambda: result.uncertainty(hyperparameters="map", seed=1).interval().to_numpy(),
        "sample": lambda: result.uncertainty(seed=1).interval().to_numpy(),
    }
    for name, recipe in recipes.items():
        found[name] = {"seconds": _typical(recipe, 3), "intervals": str(recipe().round(3).tolist())}
    return _table(found, "hyperparameters")


def _peak_bytes() -> int:
    if sys.platform == "linux":  # where `ru_maxrss` starts from the parent's peak
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes, on macOS


def _size(runs: int, dimension: int, surrogate: str) -> str:
    taken = iteration(runs, dimension, surrogate=surrogate)
    return f"{taken:.2f} s, {_peak_bytes() / 1e9:.2f} GB"


def sizes() -> pd.DataFrame:
    lines: dict = {}
    for surrogate in ("global", "focused"):
        for dimension in (2, 5, 10):
            for runs in (100, 500, 1000, 5000):
                with processes(1) as fresh:
                    cell = submit(fresh, _size, runs, dimension, surrogate).result()
                lines.setdefault((surrogate, dimension), {})[f"t = {runs}"] = cell
    return _table(lines, "surrogate", "p")


def large() -> pd.DataFrame:
    return _table({case: cost(case) for case in CASES}, "request")


def startup() -> pd.DataFrame:
    commands = {
        "import numpy, scipy.stats, pandas": ["-c", "import numpy, scipy.stats, pandas"],
        "import bayesabc": ["-c", "import bayesabc"],
        "from bayesabc import *": ["-c", "from bayesabc import *"],
        "bayesabc --help": ["-m", "bayesabc", "--help"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    lines = {
        name: {"seconds": _typical(partial(run, [sys.executable, *arguments]))}
        for name, arguments in commands.items()
    }
    return _table(lines, "command")


def main() -> None:
    listed = (elfi, ratios, summaries, waiting, gain, uncertainty, sizes, large, startup)
    parts = {part.__name__: part for part in listed}
    parser = argparse.ArgumentParser(prog="python -m benchmarks speed", description=__doc__)
    parser.add_argument("part", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().part or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {sorted(unknown)}")
    with threadpool_limits(1):
        for name in chosen:
            show(f"speed-{name}", parts[name](), is_whole=True)


if __name__ == "__main__":
    main()
