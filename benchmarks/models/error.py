"""The error of a posterior, against reference draws."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array

INNER_BINS = 12


@dataclass(frozen=True)
class Marginals:
    """What is kept of an exact posterior that is dear to make."""

    spans: Array
    shares: Array
    means: Array
    sds: Array
    twin_error: float
    """Between two halves of its draws that were made apart."""

    def error(self, draws: Array) -> float:
        return total_variation(bin_shares(draws, self.spans), self.shares)


def marginal_error(draws: Array, reference: Array) -> float:
    """The mean over parameters of the total variation between equally weighted draws (n, p).

    Twelve equal bins span the reference's central 99%, and each tail is one more.
    """
    spans = central_spans(reference)
    return total_variation(bin_shares(draws, spans), bin_shares(reference, spans))


def central_spans(draws: Array) -> Array:
    return np.quantile(np.asarray(draws), [0.005, 0.995], axis=0).T


def bin_shares(draws: Array, spans: Array) -> Array:
    """For each parameter, the share of the draws in each bin."""
    counts = []
    for column, span in zip(np.asarray(draws).T, spans, strict=True):
        bins = np.searchsorted(np.linspace(*span, INNER_BINS + 1), column)
        counts.append(np.bincount(bins, minlength=INNER_BINS + 2))
    return np.array(counts) / len(draws)


def total_variation(first: Array, second: Array) -> float:
    return float(np.abs(first - second).sum(axis=1).mean() / 2)
