"""Peak memory and time of `uncertainty()` at the paper's sizes: `python -m benchmarks.memory`.

The Matérn kernel on 820 runs is the costly case, since its covariance has the highest rank.
"""

import resource
import sys
import time

import loky

from bayesabc import examples

RUNS = 820


def measure(model: str) -> str:
    options = {"initial_design": RUNS // 2, "batch_size": RUNS // 10, "kernel": "matern52"}
    result = examples.get(model).infer(budget=RUNS, workers=1, seed=0, progress=False, **options)
    lines = []
    for hyperparameters in ("sample", "map"):
        start = time.perf_counter()
        result.uncertainty(hyperparameters=hyperparameters).marginal(result.names[0])
        lines.append(f"{hyperparameters} {time.perf_counter() - start:.1f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9
    return f"{model}: {', '.join(lines)}; the process peaked at {gigabytes:.2f} GB"


if __name__ == "__main__":
    for name in ("banana", "gk_octiles"):
        with loky.ProcessPoolExecutor(1) as fresh_process:
            print(fresh_process.submit(measure, name).result())
