"""The telegraph model of transcription (Peccoud and Ycart 1995), at steady state in 300 cells.

With rates in units of the mRNA's decay, a cell's count is Poisson with mean
transcription·Beta(on, off). The summaries are the mean, the Fano factor, the share of cells with no
transcript, the skewness and the largest count.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

CELLS = 300
PRIOR = {
    "on": stats.loguniform(0.05, 20),
    "off": stats.loguniform(0.05, 20),
    "transcription": stats.loguniform(2, 500),
}
TRUTH = {"on": 0.6, "off": 2.0, "transcription": 40.0}


@njit(cache=True)
def _summaries(on: float, off: float, transcription: float, rng: np.random.Generator) -> Array:
    counts = np.array([rng.poisson(transcription * rng.beta(on, off)) for _ in range(CELLS)])
    mean, variance = counts.mean(), counts.var()
    fano = variance / mean if mean else 1.0
    skewness = ((counts - mean) ** 3).mean() / variance**1.5 if variance else 0.0
    return np.array([mean, fano, (counts == 0).mean(), skewness, float(counts.max())])


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["on"], params["off"], params["transcription"], rng)


def build() -> Model:
    observed = observation("gene_expression", simulate, TRUTH)
    return Model("gene_expression", "systems biology", PRIOR, simulate, observed)
