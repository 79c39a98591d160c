"""Generate the examples' observations, distances and thresholds: `python -m benchmarks.calibrate`.

The reference posteriors hold for the stored numbers, so remake them after running this.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from bayesabc import examples
from bayesabc._arrays import Array
from bayesabc.examples import daycare, gk, lorenz
from bayesabc.examples._calibration import Mahalanobis

COVARIANCE_RUNS = 500
THRESHOLD_RUNS = 2000
SPIN_UP_STEPS = 2000


def _calibrate(
    summaries: Callable[[], Array],
    observed: Array,
    distance: Callable[[Array, Array], float] | None = None,
) -> dict[str, Any]:
    entry: dict[str, Any] = {"observed": observed}
    if distance is None:
        replicates = np.array([summaries() for _ in range(COVARIANCE_RUNS)])
        entry["precision"] = np.linalg.inv(np.cov(replicates.T))
        distance = Mahalanobis(entry["precision"])
    distances = [distance(summaries(), observed) for _ in range(THRESHOLD_RUNS)]
    return entry | {"threshold": np.quantile(distances, 0.05)}


def _lorenz(rng: np.random.Generator) -> dict[str, Any]:
    def run(start: Array, steps: int) -> Array:
        shocks = rng.standard_normal((steps, lorenz.SITES))
        return lorenz.trajectory(start, *lorenz.EXAMPLE.truth.values(), shocks)

    def summaries() -> Array:
        return lorenz.summarise(run(start, lorenz.STEPS))

    start = run(rng.standard_normal(lorenz.SITES), SPIN_UP_STEPS)[-1].round(4)
    return {"start": start} | _calibrate(summaries, summaries())


def _daycare(rng: np.random.Generator) -> dict[str, Any]:
    def summaries() -> Array:
        return daycare.simulate(daycare.EXAMPLE.truth, rng)

    return _calibrate(summaries, summaries(), daycare.distance)


def _gk(rng: np.random.Generator) -> dict[str, dict[str, Any]]:
    def draw() -> Array:
        return gk.draw(gk.SCORES.truth, rng)

    data = draw()
    fit = np.array(stats.jf_skew_t.fit(data, 2.0, 1.0, loc=np.median(data), scale=1.0))
    scores = _calibrate(lambda: gk.skew_t_score(draw(), fit), gk.skew_t_score(data, fit))
    octiles = _calibrate(lambda: gk.octile_summaries(draw()), gk.octile_summaries(data))
    return {"gk": {"skew_t_fit": fit} | scores, "gk_octiles": octiles}


def main() -> None:
    first, second, third = np.random.default_rng(2020).spawn(3)
    entries = {"lorenz": _lorenz(first), "daycare": _daycare(second)} | _gk(third)
    text = json.dumps(entries, indent=1, default=np.ndarray.tolist)
    Path(examples.__file__).with_name("calibration.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
