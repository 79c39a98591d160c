"""Model probabilities by rejection ABC, with an equal share of the runs for each model."""

import numpy as np
from scipy import optimize, special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model

RUNS = 100_000
ACCEPTED = (100, 1000)
ADJUSTED = 2000  # runs that the regression sees
RIDGE = 1e-3


def probabilities(models: dict[str, Model]) -> dict[str, dict[str, float]]:
    """By method. The distance is Euclidean, in each summary's median absolute deviation."""
    rng, count = np.random.default_rng(0), RUNS // len(models)
    runs = np.vstack([m.simulate_each(m.draw(count, rng), rng) for m in models.values()])
    origins = np.repeat(np.arange(len(models)), count)
    gaps = (runs - next(iter(models.values())).observed) / stats.median_abs_deviation(runs)
    nearest = np.argsort(np.linalg.norm(gaps, axis=1))
    shares = {
        f"rejection, nearest {size}": np.bincount(origins[nearest[:size]], None, len(models)) / size
        for size in ACCEPTED
    }
    near = nearest[:ADJUSTED]
    shares[f"logistic regression, nearest {ADJUSTED}"] = _at_the_data(gaps[near], origins[near])
    return {key: dict(zip(models, row.tolist(), strict=False)) for key, row in shares.items()}


def _at_the_data(gaps: Array, origins: Array) -> Array:
    """A multinomial logistic regression of the model on the gaps, read at zero (Beaumont 2008)."""
    design = np.column_stack([np.ones(len(gaps)), gaps])
    targets = np.eye(origins.max() + 1)[origins]

    def loss(flat: Array) -> tuple[float, Array]:
        logs = special.log_softmax(design @ flat.reshape(design.shape[1], -1), axis=1)
        slopes = design.T @ (np.exp(logs) - targets)
        return RIDGE * flat @ flat / 2 - (targets * logs).sum(), RIDGE * flat + slopes.ravel()

    start = np.zeros(design.shape[1] * targets.shape[1])
    found = optimize.minimize(loss, start, jac=True, method="BFGS").x
    return special.softmax(found[: targets.shape[1]])
