"""An allele under selection and drift in a Wright–Fisher population, sampled through time.

The allele has relative fitness 1 + s among 2N copies. The output is its count in a sample of 100
copies every tenth generation, from 0 to 90. In the observed series it is still there at the end.
"""

from functools import partial

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

SAMPLE, SAMPLES, INTERVAL, PARTICLES = 100, 10, 10, 60
PRIOR = {"selection": (-0.2, 0.2), "size": stats.loguniform(20, 5000), "start": (0.01, 0.5)}
TRUTH = {"selection": 0.04, "size": 200.0, "start": 0.15}


def _later(
    frequency: Array | float,
    selection: Array | float,
    copies: Array | int,
    rng: np.random.Generator,
) -> Array | float:
    for _ in range(INTERVAL):
        favoured = frequency * (1 + selection)
        frequency = rng.binomial(copies, favoured / (favoured + (1 - frequency))) / copies
    return frequency


def simulate(params: Params, rng: np.random.Generator) -> Array:
    selection, copies, frequency = params["selection"], round(2 * params["size"]), params["start"]
    counts = [rng.binomial(SAMPLE, frequency)]
    for _ in range(SAMPLES - 1):
        frequency = _later(frequency, selection, copies, rng)
        counts.append(rng.binomial(SAMPLE, frequency))
    return np.array(counts, dtype=float)


def estimate_log_likelihood(observed: Array, points: Array, rng: np.random.Generator) -> Array:
    """A bootstrap particle filter for each point."""
    selection, size, start = points.T[..., None]
    copies, frequencies = np.rint(2 * size).astype(int), np.repeat(start, PARTICLES, axis=1)
    total = stats.binom.logpmf(observed[0], SAMPLE, start[:, 0])
    for count in observed[1:]:
        frequencies = _later(frequencies, selection, copies, rng)
        logs = stats.binom.logpmf(count, SAMPLE, frequencies)
        total += special.logsumexp(logs, axis=1, b=1 / PARTICLES)
        offspring = rng.multinomial(PARTICLES, special.softmax(np.maximum(logs, -1e6), axis=1))
        frequencies = np.repeat(frequencies.ravel(), offspring.ravel()).reshape(-1, PARTICLES)
    return total


def build() -> Model:
    observed = observation("wright_fisher", simulate, TRUTH, lambda counts: counts[-1] > 0)
    field, estimate = "experimental evolution", partial(estimate_log_likelihood, observed)
    return Model(
        "wright_fisher", field, PRIOR, simulate, observed, estimate_log_likelihood=estimate
    )
