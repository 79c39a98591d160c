"""Sobol indices of an emulator's mean, and of the functions that its runs leave possible.

The estimators are those of Saltelli et al. (2010) and Jansen (1999), on two Sobol samples A and B,
and on A with each parameter in turn from B.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array, Indices
from bayesabc.problem.prior import Prior
from bayesabc.screening.model import WholeModel

SAMPLES = 8  # scrambled apart, so that their scatter shows the error of the integration
LARGEST_SAMPLE, SMALLEST_SAMPLE = 1024, 64
MOST_VALUES = 2e5  # points in each sample, over all the parameters, beyond which samples shrink
PATHS = 40
NOTABLE = 0.01  # a total index


class Estimated(NamedTuple):
    """Each is (2, parameters, cells), with the first-order indices before the total ones."""

    estimates: Array
    lows: Array
    highs: Array


def groups_of(prior: Prior) -> dict[str, Indices]:
    """The coordinates of each parameter. A field is one, since its values depend on one another."""
    space, groups = prior.independent, {}
    for name in prior.parameters.varied_entries:
        if name in space.fields:
            groups[name] = space.axes[name]
        else:
            groups |= dict(
                zip(prior.parameters.entries[name], space.axes[name][:, None], strict=True)
            )
    return groups


def sobol_indices(model: WholeModel, level: float, rng: np.random.Generator) -> Estimated:
    """Many parameters allow only a small sample, so those that matter are measured again."""
    groups = list(groups_of(model.runs.prior).values())
    found = _indices(model, groups, level, rng)
    notable = np.flatnonzero(found.estimates[1].max(axis=1) > NOTABLE)
    if len(notable) and _sample_size(model, len(notable)) > _sample_size(model, len(groups)):
        for rough, fine in zip(
            found, _indices(model, [groups[i] for i in notable], level, rng), strict=True
        ):
            rough[:, notable] = fine
    return found


def _sample_size(model: WholeModel, groups: int) -> int:
    cost = (groups + 2) * max(len(model.varying) / 50, model.runs.prior.dimension / 50, 1)
    return int(np.clip(2 ** np.floor(np.log2(MOST_VALUES / cost)), SMALLEST_SAMPLE, LARGEST_SAMPLE))


def _indices(
    model: WholeModel, groups: list[Indices], level: float, rng: np.random.Generator
) -> Estimated:
    prior, emulator = model.runs.prior, model.emulator
    cells, size = np.arange(len(model.varying)), _sample_size(model, len(groups))
    widths = np.sqrt(model.inflation)

    def inputs_of(scores: Array) -> Array:
        return model.runs.inputs_at(prior.centred(prior.independent.points_at(scores)))

    def sample() -> tuple[Array, Array]:
        unit = stats.qmc.Sobol(2 * prior.dimension, rng=rng).random(size).clip(1e-12, 1 - 1e-12)
        first, second = np.hsplit(special.ndtri(unit), 2)
        return first, second

    def means(scores: Array) -> Array:
        return emulator.means(inputs_of(scores), cells)

    def paths(scores: Array) -> Array:
        """The mean comes first."""
        linked = emulator.linked(inputs := inputs_of(scores), cells)
        draws = np.concatenate([linked[None], linked + widths * doubts(inputs, cells)])
        return emulator.outputs_of(draws, cells)

    samples, doubts = [sample() for _ in range(SAMPLES)], emulator.doubts(PATHS, rng)
    sums = np.array([_sums(means, *each, groups) for each in samples])
    plain = _ratios(sums.sum(axis=0))
    # The jackknife, since each index is a ratio.
    without = np.array([_ratios(sums.sum(axis=0) - each) for each in sums])
    of_integration = (SAMPLES - 1) * without.var(axis=0)
    few = max(size // 2, SMALLEST_SAMPLE)
    drawn = _ratios(_sums(paths, samples[0][0][:few], samples[0][1][:few], groups))
    changes = drawn[:, :, 1:] - drawn[:, :, :1]
    # The paths add roughness that the mean lacks. The truth may have all of it, or none.
    ends = plain, plain + changes.mean(axis=2)
    reach = stats.t.ppf((1 + level) / 2, 2 * SAMPLES) * np.sqrt(
        changes.var(axis=2) + of_integration
    )
    first, total = np.mean(ends, axis=0).clip(0, 1)
    estimates = np.stack([np.minimum(first, total), total])
    lows, highs = np.min(ends, axis=0) - reach, np.max(ends, axis=0) + reach
    return Estimated(estimates, np.minimum(lows.clip(0), estimates), highs.clip(estimates, 1))


def _sums(
    function: Callable[[Array], Array], first: Array, second: Array, groups: list[Indices]
) -> Array:
    """(3, groups, ..., cells): two numerators and the variance, of a function (..., n, cells)."""
    at_first, at_second = function(first), function(second)
    centre = (at_first + at_second).mean(axis=-2, keepdims=True) / 2
    variance = ((at_first - centre) ** 2 + (at_second - centre) ** 2).mean(axis=-2) / 2
    sums = []
    for axes in groups:
        mixed = first.copy()
        mixed[:, axes] = second[:, axes]
        changes = function(mixed) - at_first
        sums.append(
            [
                ((at_second - centre) * changes).mean(axis=-2),
                (changes**2).mean(axis=-2) / 2,
                variance,
            ]
        )
    return np.swapaxes(sums, 0, 1)


def _ratios(sums: Array) -> Array:
    return np.asarray(sums[:2] / np.maximum(sums[2], 1e-300))
