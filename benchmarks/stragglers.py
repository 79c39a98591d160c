"""Asynchronous runs of a slow, uneven simulator: `python -m benchmarks stragglers`."""

import argparse
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayesabc import examples
from bayesabc.examples.toys import FLOOR, NOISE
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.published import at_defaults, show
from benchmarks.runs import total_variation

MODEL = "unimodal"
WORKERS = 16
BUDGET = 400


def measure(asynchronous: bool, seed: int, median: float) -> dict[str, float]:
    """A synchronous run does not depend on timing, so it does not sleep: its clock is computed."""
    example = examples.get(MODEL)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "times.log"

        def simulate(params: dict[str, float], rng: np.random.Generator) -> float:
            start, seconds = time.time(), rng.lognormal(np.log(median), 1)
            time.sleep(seconds * asynchronous)
            with log.open("a") as file:
                file.write(f"{start} {time.time() if asynchronous else start + seconds}\n")
            x, y = params.values()  # the toy, spelled out so that workers need not import it
            return rng.normal(FLOOR + x * x + x * y + y * y, NOISE)

        options = {"workers": WORKERS if asynchronous else 1, "batch_size": WORKERS, "seed": seed}
        with warnings.catch_warnings(action="ignore"):
            result = replace(example, simulate=simulate).infer(
                budget=BUDGET, asynchronous=asynchronous, progress=False, **options
            )
        starts, ends = np.loadtxt(log).T
    if asynchronous:
        last = starts.max()  # when the last point was handed out
        busy = (np.minimum(ends, last) - starts).sum() / (WORKERS * (last - starts.min()))
        seconds = ends.max() - starts.min()
    else:
        seconds = (ends - starts).reshape(-1, WORKERS).max(axis=1).sum()
        busy = (ends - starts).sum() / (WORKERS * seconds)
    return {"busy": busy, "seconds": seconds, "tv": total_variation(MODEL, result)}


def _kept(asynchronous: bool, seed: int, median: float) -> dict[str, float]:
    path = RUNS / "stragglers" / f"{'a' * asynchronous}synchronous-{median:g}s-{seed}.json"
    return kept(path, lambda: measure(asynchronous, seed, median))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks stragglers", description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--median", type=float, default=5.0, help="seconds for one simulation")
    options = parser.parse_args()
    lines = {}
    for mode, asynchronous in {"Synchronous": False, "Asynchronous": True}.items():
        cases = [(asynchronous, seed, options.median) for seed in range(options.seeds)]
        rows = pd.DataFrame(in_parallel(_kept, cases, 1))
        lines[mode] = {
            "Busy, median (lowest)": f"{rows['busy'].median():.0%} ({rows['busy'].min():.0%})",
            "Seconds": round(rows["seconds"].median()),
            "TV, median (worst)": f"{rows['tv'].median():.3f} ({rows['tv'].max():.3f})",
        }
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis("Mode")
    show("stragglers", table, at_defaults(parser, options, "seeds", "median"))


if __name__ == "__main__":
    main()
