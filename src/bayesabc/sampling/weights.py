"""Arithmetic on importance weights."""

import numpy as np

from bayesabc._arrays import Array, Indices


def log_sum(logs: Array) -> Array:
    """log Σ exp over the last axis. SciPy's `logsumexp` is several times slower on small arrays."""
    peak = np.maximum(logs.max(axis=-1), np.finfo(logs.dtype).min)
    with np.errstate(divide="ignore"):
        return np.asarray(peak + np.log(np.exp(logs - peak[..., None]).sum(axis=-1)))


def normalise(log_weights: Array) -> Array:
    """Weights that sum to one over the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def effective_size(weights: Array) -> Array:
    """1 / Σw² over the last axis, for normalised weights."""
    return np.asarray(1 / np.einsum("...i,...i->...", weights, weights))


def effective_count(log_weights: Array) -> float:
    """The effective size of weights (n,) given as unnormalised logs. Zero if none has weight."""
    return float(effective_size(normalise(log_weights))) if np.isfinite(log_weights).any() else 0.0


def resample(weights: Array, size: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling: index i appears size·wᵢ times, rounded up or down."""
    cumulative = np.cumsum(weights)
    positions = (rng.random() + np.arange(size)) / size * cumulative[-1]
    return np.asarray(
        np.minimum(np.searchsorted(cumulative, positions, side="right"), len(weights) - 1)
    )


def plausible_fall(dimension: int) -> float:
    """How far a log density may lie below its peak. This takes in over 99.9% of a Gaussian."""
    return 4.0 + 1.5 * dimension
