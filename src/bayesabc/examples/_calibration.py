"""The synthetic observations, distances and thresholds of the paper's models.

They are stored, by `benchmarks/calibrate.py`, because the reference posteriors hold for these very
numbers, and NumPy does not promise the same random streams in every version.
"""

import json
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from bayesabc._arrays import Array


def stored(model: str, key: str) -> Array:
    """One entry of `calibration.json`."""
    text = files("bayesabc.examples").joinpath("calibration.json").read_text(encoding="utf-8")
    return np.array(json.loads(text)[model][key], dtype=float)


@dataclass(frozen=True)
class Mahalanobis:
    """The distance √((s − s₀)ᵀ W (s − s₀)), with W the precision of the summaries at the truth."""

    precision: Array

    def __call__(self, simulated: Array, observed: Array) -> float:
        gap = simulated - observed
        return float(np.sqrt(gap @ self.precision @ gap))
