"""Many values that share one law of noise, as a few statistics that are pooled over them all.

A few hundred runs cannot teach the size, shape and memory of each value's noise. Pooled, these are
summaries like any other, and every candidate can learn how they depend on the parameters.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.gp.additive import FeatureSites
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.summaries.pooling.cells import Lines, on_working_scale
from bayesabc.surrogates.summaries.pooling.patterns import Smooth
from bayesabc.surrogates.summaries.pooling.selection import telling
from bayesabc.surrogates.summaries.pooling.statistics import statistics
from bayesabc.surrogates.summaries.training import MOST_SUMMARIES

MOST_SERIES = 3  # that may each have a law of their own; more are taken to be replicates


def by_pooling(
    compared: ComparedValues, curves: Sequence[Indices], sites: FeatureSites
) -> ComparedValues | None:
    """The statistics that tell most. None if the curves hold few enough values to learn each."""
    lines = Lines(tuple(map(len, curves)))
    if sum(lines.lengths) <= MOST_SUMMARIES:
        return None
    rows, cells = np.vstack([compared.summaries, compared.observed]), np.concatenate(curves)

    def span(own: Indices) -> str:
        return f"{compared.labels[cells[own[0]]]} to {compared.labels[cells[own[-1]]]}"

    parts = [np.arange(len(cells)), *(lines.cells if len(curves) <= MOST_SERIES else [])]
    smooth = Smooth.of(sites, _nearness(on_working_scale(rows[:, cells], lines), sites.inputs))
    found = list(statistics(rows[:, cells], lines, {span(own): own for own in parts}, smooth))
    others = np.setdiff1d(np.arange(rows.shape[1]), cells)
    found += [(compared.labels[column], rows[:, column]) for column in others]
    found = [(label, values) for label, values in found if np.ptp(values[:-1]) > 0]
    if not found:
        return None
    table = np.column_stack([values for _, values in found])
    chosen = telling(table[:-1], sites.inputs, smooth.weights)
    table, labels = table[:, chosen], [found[column][0] for column in chosen]
    return replace(compared, summaries=table[:-1], observed=table[-1], labels=labels, lines=())


def _nearness(values: Array, inputs: Array) -> Array:
    """Weights for the runs, by how near they came to the data and lie to the other runs.

    They only choose the statistics, so it does no harm that they follow the runs' noise.
    """
    gaps = np.mean((values[:-1] - values[-1]) ** 2, axis=1)
    offsets = np.abs(inputs - np.median(inputs, axis=0))
    offsets = np.mean((offsets / (np.median(offsets, axis=0) + 1e-9)) ** 2, axis=1)
    weights = (1 + gaps / (np.median(gaps) + 1e-300)) ** -2
    weights /= 1 + offsets / (2 * np.median(offsets) + 1e-300)
    return np.asarray(weights / weights.mean())
