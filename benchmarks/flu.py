"""The influenza demo against plain rejection ABC: `python -m benchmarks flu`.

All sides share a Mahalanobis distance, measured at a point near the best fit, and the threshold
that one run in twenty reaches there. The demo itself uses neither: its target is the posterior
given the summaries, so its reference is the rejection sample after regression adjustment.
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numba import njit
from scipy import special

from bayesabc._arrays import Array
from bayesabc.examples import flu
from bayesabc.examples._calibration import Mahalanobis
from benchmarks.accuracy import Draws, marginal_tv
from benchmarks.cache import RUNS, kept
from benchmarks.published import at_defaults, show
from benchmarks.references import bounds_of

NEAR_BEST = (2.8, 3.0, 0.75)

outbreak = njit(flu.outbreak)  # the example's own function, compiled


def adjusted(points: Array, gaps: Array) -> Array:
    """Accepted points, moved to where a linear regression puts them at no gap (Beaumont 2002)."""
    bounds = bounds_of("flu")
    logits = special.logit((points - bounds[:, 0]) / np.ptp(bounds, axis=1))
    slopes = np.linalg.lstsq(gaps - gaps.mean(axis=0), logits)[0]
    return np.asarray(bounds[:, 0] + np.ptp(bounds, axis=1) * special.expit(logits - gaps @ slopes))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks flu", description=__doc__)
    parser.add_argument("--simulations", type=int, default=1_000_000)
    parser.add_argument("--seeds", type=int, default=10)
    options, rng, observed = parser.parse_args(), np.random.default_rng(1978), flu.EXAMPLE.observed
    pilot = np.array([flu.summarise(outbreak(*NEAR_BEST, rng)) for _ in range(5000)])
    distance = Mahalanobis(np.linalg.inv(np.cov(pilot.T)))
    threshold = float(np.quantile([distance(row, observed) for row in pilot], 0.05))

    def discrepancy(params: dict[str, float], rng: np.random.Generator) -> float:
        return distance(flu.summarise(outbreak(*params.values(), rng)), observed)

    def rejection() -> list[list[float]]:
        points = rng.uniform(*bounds_of("flu").T, (options.simulations, len(NEAR_BEST))).tolist()
        runs = ((point, flu.summarise(outbreak(*point, rng))) for point in points)
        return [[*point, *row] for point, row in runs if distance(row, observed) <= threshold]

    rows = np.array(kept(RUNS / "flu" / f"accepted-{options.simulations}.json", rejection))
    accepted, summaries = np.split(rows, [len(NEAR_BEST)], axis=1)
    reference, bounds = Draws.unweighted(accepted), bounds_of("flu")
    given_summaries = Draws.unweighted(adjusted(accepted, summaries - observed))
    halves = marginal_tv(*map(Draws.unweighted, np.array_split(accepted, 2)), bounds)
    print(f"{len(accepted)} accepted; its halves differ by {halves:.3f}; mean {reference.mean}")
    bare = replace(flu.EXAMPLE, simulate=discrepancy, observed=None, threshold=threshold)
    settings = {
        "discrepancy, global": partial(bare.infer, surrogate="global"),
        "discrepancy, default": bare.infer,
        "summaries, default": partial(flu.EXAMPLE.infer, distance=distance, threshold=threshold),
        "the demo": flu.EXAMPLE.infer,
    }

    def error(label: str, seed: int) -> float:
        draws = settings[label](seed=seed, workers=1, progress=False).sample(4000).to_numpy()
        target = given_summaries if label == "the demo" else reference
        return marginal_tv(Draws.unweighted(draws), target, bounds)

    lines = {}
    for label in settings:
        errors = [
            kept(RUNS / "flu" / f"{label}-{seed}.json", partial(error, label, seed))
            for seed in range(options.seeds)
        ]
        lines[label] = {"TV": np.median(errors), "worst": max(errors)}
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis("returns, surrogate")
    show("flu", table, at_defaults(parser, options, "seeds", "simulations"))


if __name__ == "__main__":
    main()
