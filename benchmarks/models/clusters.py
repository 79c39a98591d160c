"""The Thomas cluster process on the unit torus, as for seedlings around unseen parent trees.

Parents are a Poisson process, and each has a Poisson number of offspring at Gaussian offsets. The
summaries are the number of offspring, and Besag's L(r) − r at five radii.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

RADII = np.array([0.0125, 0.025, 0.05, 0.1, 0.2])
PRIOR = {
    "parents": stats.loguniform(5, 100),
    "offspring": stats.loguniform(1, 20),
    "spread": stats.loguniform(0.005, 0.15),
}
TRUTH = {"parents": 25.0, "offspring": 6.0, "spread": 0.03}


@njit(cache=True)
def _summaries(parents: float, offspring: float, spread: float, rng: np.random.Generator) -> Array:
    xs, ys = [], []
    for _ in range(rng.poisson(parents)):
        x, y = rng.random(), rng.random()
        for _ in range(rng.poisson(offspring)):
            xs.append(rng.normal(x, spread) % 1)
            ys.append(rng.normal(y, spread) % 1)
    count, close = len(xs), np.zeros(len(RADII))
    for i in range(count):
        for j in range(i):
            across, up = abs(xs[i] - xs[j]), abs(ys[i] - ys[j])
            squared = min(across, 1 - across) ** 2 + min(up, 1 - up) ** 2
            if squared < RADII[-1] ** 2:
                for k in range(len(RADII)):
                    close[k] += squared < RADII[k] ** 2
    ripley = close / max(count * (count - 1) / 2, 1)
    return np.concatenate((np.array([float(count)]), np.sqrt(ripley / np.pi) - RADII))


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["parents"], params["offspring"], params["spread"], rng)


def build() -> Model:
    observed = observation("clusters", simulate, TRUTH)
    return Model("clusters", "spatial statistics", PRIOR, simulate, observed)
