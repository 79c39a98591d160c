"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).

A population moves from a known density q to the target π through q^(1−β) π^β. Reweighting, rather
than a chain's rare crossings, shares the mass among separate modes.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, LogDensity
from bayesabc.sampling.mixture import GaussianMixture, fit_mixture
from bayesabc.sampling.unbounding import Unbounding
from bayesabc.sampling.weights import effective_size, log_sum, normalise, resample

KEPT_SHARE = 0.5  # effective size after each reweighting
MOST_STAGES = 60
MOST_TRAVELLERS = 1500  # fewer would be faster, and share the mass among modes less exactly
MOST_SWEEPS = 12
STAGE_RENEWAL = 0.8  # accepted jumps for each particle, between stages


@dataclass(frozen=True)
class Population:
    """Equally weighted points, their log target densities, and the log of the target's integral."""

    points: Array
    log_densities: Array
    log_normaliser: float

    def __getitem__(self, rows: Indices) -> "Population":
        return Population(self.points[rows], self.log_densities[rows], self.log_normaliser)


def temper(
    target: LogDensity,
    box: Array,
    start: GaussianMixture,
    size: int,
    renewal: float,
    rng: np.random.Generator,
) -> Population:
    """Draw `size` points. At the end each makes `renewal` independent jumps on average."""
    # The way is long and only the end is used, so a few particles go ahead and are then multiplied.
    travellers = min(size, MOST_TRAVELLERS) if renewal else size
    population = _reach_support(target, start, 2 * travellers, rng)
    beta, log_normaliser = 0.0, population.log_normaliser
    for stage in range(MOST_STAGES):
        log_ratios = population.log_densities - start.log_density(population.points)
        last = stage == MOST_STAGES - 1
        step = 1 - beta if last else _longest_step(log_ratios, 1 - beta)
        log_normaliser += float(log_sum(step * log_ratios)) - np.log(len(log_ratios))
        arrived, weights = step == 1 - beta, normalise(step * log_ratios)
        population = population[resample(weights, size if arrived else travellers, rng)]
        if arrived:
            break
        beta += step
        population = move(population, target, box, STAGE_RENEWAL, rng, bridge=(start, beta))
    population = move(population, target, box, renewal, rng)
    return Population(population.points, population.log_densities, log_normaliser)


def move(
    population: Population,
    target: LogDensity,
    box: Array,
    renewal: float,
    rng: np.random.Generator,
    bridge: tuple[GaussianMixture, float] | None = None,
) -> Population:
    """Metropolis sweeps that alternate a jump to a fitted mixture with a local step.

    The local step is a scaled difference of two other particles (ter Braak 2006), which follows
    ridges that the mixture fits badly.
    """
    points, densities = population.points.copy(), population.log_densities.copy()
    size, dimension = points.shape

    def tempered(at: Array, log_target: Array) -> Array:
        if bridge is None:
            return log_target
        start, beta = bridge
        return beta * log_target + (1 - beta) * start.log_density(at)

    current = tempered(points, densities).copy()
    unbounding = Unbounding.suiting(points, box)
    scores = unbounding.forward(points)

    def metropolis(proposed_scores: Array, log_correction: Array | float) -> float:
        proposed = unbounding.backward(proposed_scores)
        log_target = target(proposed)
        offered = tempered(proposed, log_target)
        stretch = unbounding.log_slopes(proposed_scores) - unbounding.log_slopes(scores)
        log_correction = log_correction + stretch.sum(axis=1)
        taken = rng.standard_exponential(size) > current - offered - log_correction
        points[taken], densities[taken] = proposed[taken], log_target[taken]
        scores[taken], current[taken] = proposed_scores[taken], offered[taken]
        return float(taken.mean())

    mixture, renewed = fit_mixture(scores, rng), 0.0
    for _ in range(MOST_SWEEPS if bridge is None else MOST_SWEEPS // 3):
        jumps = mixture.draw(size, rng)
        renewed += metropolis(jumps, mixture.log_density(scores) - mixture.log_density(jumps))
        scales = np.exp(rng.uniform(-2.5, 0.5, (size, 1))) / np.sqrt(dimension)
        differences = scores[rng.permutation(size)] - scores[rng.permutation(size)]
        renewed += metropolis(scores + scales * differences, 0.0) / (4 * dimension)
        if renewed >= renewal:
            break
    return Population(points, densities, population.log_normaliser)


def _reach_support(
    target: LogDensity, start: GaussianMixture, size: int, rng: np.random.Generator
) -> Population:
    """Draws of `start` at which the target has mass; their share begins the normaliser."""
    points, densities = [], []
    for rounds in range(1, 200):
        drawn = start.draw(size, rng)
        heights = target(drawn)
        points.append(drawn[heights > -np.inf])
        densities.append(heights[heights > -np.inf])
        if (count := sum(map(len, points))) >= size // 4:
            log_share = float(np.log(count / (rounds * size)))
            return Population(np.vstack(points), np.concatenate(densities), log_share)
    raise ValueError(
        "The posterior has mass on too thin a set to sample. If `constraint` ties parameters "
        "together almost exactly, compute one from the others inside the simulator instead."
    )


def _longest_step(log_ratios: Array, room: float) -> float:
    """The largest rise in β, up to `room`, that keeps `KEPT_SHARE` of the effective size."""
    steps = room * 0.7 ** np.arange(100)
    for chunk in np.split(steps, 10):
        fine = effective_size(normalise(np.outer(chunk, log_ratios))) >= KEPT_SHARE * len(
            log_ratios
        )
        if fine.any():
            return float(chunk[fine.argmax()])
    return float(steps[-1])
