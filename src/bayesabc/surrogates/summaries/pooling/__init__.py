"""Many values that share one law of noise, as a few statistics that are pooled over them all.

A few hundred runs cannot teach the size, shape and memory of each value's noise. Pooled, these are
summaries like any other, and every candidate can learn how they depend on the parameters.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.gp.additive import FeatureSites
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.summaries.pooling.cells import Lines, on_working_scale
from bayesabc.surrogates.summaries.pooling.patterns import Smooth
from bayesabc.surrogates.summaries.pooling.selection import Clues
from bayesabc.surrogates.summaries.pooling.statistics import statistics
from bayesabc.surrogates.summaries.training import MOST_SUMMARIES

MOST_SERIES = 3  # that may each have a law of their own; more are taken to be replicates
FEWEST_VALUES = 8
FEW_VALUES = 60  # which the candidates can take as they are, so pooling must show a gain
LEAST_GAIN = 0.08  # nats, as from a posterior that is 8% narrower in one parameter


class Offered(NamedTuple):
    """Every statistic that varies, pooled or as it was given."""

    names: list[str]
    table: Array
    """(t + 1, k): the runs, and then the data."""
    of_course: list[int]
    """The columns that do not describe the noise."""
    weights: Array


def by_pooling(
    compared: ComparedValues, curves: Sequence[Indices], sites: FeatureSites
) -> ComparedValues | None:
    """The statistics that tell most.

    None if the values are very few, or if they are few and the noise tells nothing. To model them
    one by one then loses less, above all where the model does not quite fit the data.
    """
    if sum(map(len, curves)) <= MOST_SUMMARIES:
        return None
    if (offered := all_statistics(compared, curves, sites)) is None:
        return None
    clues = Clues.of(offered.table[:-1], sites.inputs, offered.weights)
    chosen, are_few = clues.telling(), len(compared.observed) <= FEW_VALUES
    if are_few and clues.gain(chosen, offered.of_course) < LEAST_GAIN:
        return None
    table, names = offered.table[:, chosen], [offered.names[column] for column in chosen]
    return replace(compared, summaries=table[:-1], observed=table[-1], labels=names, lines=())


def all_statistics(
    compared: ComparedValues, curves: Sequence[Indices], sites: FeatureSites
) -> Offered | None:
    """None if the curves hold too few values to pool."""
    lines = Lines(tuple(map(len, curves)))
    if sum(lines.lengths) < FEWEST_VALUES:
        return None
    rows, cells = np.vstack([compared.summaries, compared.observed]), np.concatenate(curves)
    raw, labels = rows[:, cells], [compared.labels[cell] for cell in cells]
    parts = [np.arange(len(cells)), *(lines.cells if len(curves) <= MOST_SERIES else [])]
    named = {f"{labels[own[0]]} to {labels[own[-1]]}": own for own in parts}
    working = on_working_scale(raw, lines)
    smooth = Smooth.of(sites, _nearness(working, sites.inputs))
    of_noise, of_course = statistics(raw, working, lines, named, smooth)
    pooled_only = cells if len(cells) > MOST_SUMMARIES else cells[:0]
    for column in np.setdiff1d(np.arange(rows.shape[1]), pooled_only):
        of_course[compared.labels[column]] = rows[:, column]
    found = {name: one for name, one in (of_noise | of_course).items() if np.ptp(one[:-1]) > 0}
    if not found:
        return None
    course = [column for column, name in enumerate(found) if name in of_course]
    return Offered(list(found), np.column_stack(list(found.values())), course, smooth.weights)


def _nearness(values: Array, inputs: Array) -> Array:
    """Weights for the runs, by how near they came to the data and lie to the other runs.

    They only choose the statistics, so it does no harm that they follow the runs' noise.
    """
    gaps = np.mean((values[:-1] - values[-1]) ** 2, axis=1)
    offsets = np.abs(inputs - np.median(inputs, axis=0))
    offsets = np.mean((offsets / (np.median(offsets, axis=0) + 1e-9)) ** 2, axis=1)
    weights = (1 + _relative(gaps)) ** -2 / (1 + _relative(offsets) / 2)
    return np.asarray(weights / weights.mean())


def _relative(sizes: Array) -> Array:
    """To the median of those that are not zero."""
    return sizes / np.median(sizes[sizes > 0]) if sizes.any() else sizes
