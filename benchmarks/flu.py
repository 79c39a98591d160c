"""The demo against plain rejection ABC, and against the data: `python -m benchmarks.flu`.

Both sides use the same simulator, data, distance and threshold; the last two are whatever each run
of the demo settled on.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numba import njit

from bayesabc import Result, plot
from bayesabc._arrays import Array
from bayesabc.examples import flu
from benchmarks.accuracy import Draws, marginal_tv
from benchmarks.references import bounds_of

outbreak = njit(flu.outbreak)  # the example's own function, compiled


def predictive_figure(result: Result, rng: np.random.Generator) -> Figure:
    runs = np.array([outbreak(*row, rng) for row in result.sample(2000).to_numpy()])
    low, median, high = np.quantile(runs, [0.05, 0.5, 0.95], axis=0)
    figure = Figure(figsize=(8, 3), layout="constrained")
    curves = {"in bed": flu.IN_BED, "convalescent": flu.CONVALESCENT}
    for row, (label, counts) in enumerate(curves.items()):
        panel, days = figure.add_subplot(1, 2, row + 1), np.arange(len(counts))
        panel.fill_between(days, low[row], high[row], alpha=0.25, label="90% of simulations")
        panel.plot(days, median[row], label="median")
        panel.plot(days, counts, "ko", markersize=4, label="1978")
        panel.set(xlabel="days from 22 January", ylabel=f"boys {label}")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def compare(result: Result, points: Array, summaries: Array) -> str:
    accepted = points[np.array([result.discrepancy(row) for row in summaries]) <= result.threshold]
    rejection, bounds = Draws.unweighted(accepted), bounds_of("flu")
    estimate = Draws.unweighted(result.sample(10_000).to_numpy())
    halves = [Draws.unweighted(half) for half in np.array_split(accepted, 2)]
    return (
        f"seed {result.seed}: threshold {result.threshold:.2f}, {len(accepted)} accepted, "
        f"TV {marginal_tv(estimate, rejection, bounds):.3f} "
        f"(between halves of the accepted: {marginal_tv(*halves, bounds):.3f})\n"
        f"  means {estimate.mean.round(3)} against {rejection.mean.round(3)}\n"
        f"  sds   {estimate.sd.round(3)} against {rejection.sd.round(3)}\n"
        f"  findings: {[finding.code for finding in result.diagnose()]}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flu", description=__doc__)
    parser.add_argument("--simulations", type=int, default=500_000)
    parser.add_argument("--seeds", type=int, default=5, help="the demo's own seed is the first")
    parser.add_argument("--output", type=Path, help="folder for the demo's figures")
    options = parser.parse_args()
    rng = np.random.default_rng(1978)
    points = rng.uniform(*bounds_of("flu").T, (options.simulations, len(flu.EXAMPLE.prior)))
    summaries = np.array([flu.summarise(outbreak(*point, rng)) for point in points])
    for seed in range(1, options.seeds + 1):
        result = flu.EXAMPLE.infer(seed=seed, workers=1, progress=False)
        print(compare(result, points, summaries), flush=True)
        if seed == 1 and options.output:
            plot.posterior(result).savefig(options.output / "flu_posterior.png", dpi=80)
            predictive_figure(result, rng).savefig(options.output / "flu_fit.png", dpi=100)


if __name__ == "__main__":
    main()
