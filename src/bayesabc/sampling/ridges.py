"""Draws from a density that may be a thin, curved ridge, given points that lie on parts of it.

Chains work in rounds. Each round learns coordinates in which the ridge is straight, and the rounds
end once the chains have stopped spreading and have forgotten where they were. If that is slow to
come, the density is flattened, which thickens the ridge. The chains run along it, and are cooled.
"""

import math

import numpy as np

from bayesabc._arrays import Array, LogDensity
from bayesabc.sampling.chains import SWEEPS, Chains
from bayesabc.sampling.population import Population
from bayesabc.sampling.weights import effective_count, normalise, plausible_fall, resample

CHAINS = 1000  # more would learn the ridge better, and each would move less for the same time
FIRST_ROUNDS = 7  # within which the chains must settle, if they are not to be heated
ROUNDS = 8  # at most, for each unit of renewal; a ridge that needs more is sampled roughly
HEATING, LOWEST_POWER = 0.15, 1e-4  # a factor on the power in each step, and its end
HOT_RENEWAL, HOT_ROUNDS = 1.0, 4  # at each step
KEPT_IN_COOLING = 0.6  # the effective share of the chains, in each round
# Between two draws of a chain: the correlation that may remain, and the most half-rounds.
KEPT_MEMORY, MOST_SPACING = 0.5, 4
SLIDING = 0.25  # of the moves, while the chains look for the ends of the ridge
SPREADING = 0.04  # in log volume for each coordinate, in a round
CHANCE_DRIFT = 5.0  # standard errors


def follow_ridges(
    target: LogDensity,
    box: Array,
    starts: Array,
    size: int,
    renewal: float,
    rng: np.random.Generator,
) -> Population:
    """Draw `size` points. A larger `renewal` lets the chains settle for longer."""
    chains = Chains.from_best(target, box, starts, int(np.clip(size, CHAINS // 4, CHAINS)), rng)
    if not _settle(chains, renewal, FIRST_ROUNDS) and renewal >= 1:
        heated = Chains(target, box, chains.points, chains.heights, rng)
        _heat(heated)
        _cool(heated, rng)
        # Heat can carry the chains away from a narrow peak for good.
        if np.median(heated.heights) > np.median(chains.heights) - plausible_fall(len(box)) / 2:
            chains = heated
        _settle(chains, renewal, int(ROUNDS * renewal))
    chains.learn()
    return _sample(chains, size, rng)


def continued(
    population: Population, target: LogDensity, box: Array, size: int, rng: np.random.Generator
) -> Population:
    """New draws, from chains that start at earlier ones."""
    sets = math.ceil(size / len(population.points))
    count = math.ceil(size / sets)
    starts = population[rng.permutation(resample(np.ones(len(population.points)), count, rng))]
    chains = Chains(target, box, starts.points, starts.log_densities, rng)
    chains.learn(population.points)
    return _sample(chains, size, rng)


def _round(chains: Chains) -> float:
    """How much the chains forgot in it: −log of their correlation. None counts while they are
    leaving their chart."""
    chains.drop_stragglers()
    chains.feel_ahead()
    chains.learn()
    before, at_home = chains.points, chains.strangeness()
    chains.advance(sliding=SLIDING)
    if chains.strangeness() - at_home > SPREADING * before.shape[1]:
        return 0.0
    return float(-np.log(np.clip(_memory(before, chains.points), 0.2, 1)))


def _settle(chains: Chains, renewal: float, most_rounds: int) -> bool:
    """Until they have forgotten where they were, and as a whole have not moved meanwhile."""
    forgotten, start = 0.0, chains.points
    for _ in range(most_rounds):
        forgotten += _round(chains)
        if _has_drifted(start, chains.points):
            forgotten, start = 0.0, chains.points
        if forgotten > 2 * renewal:
            return True
    return False


def _has_drifted(before: Array, after: Array) -> bool:
    first, second = (points.std(axis=0) + 1e-12 for points in (before, after))
    shifts = np.abs(after.mean(axis=0) - before.mean(axis=0)) / second
    return bool((shifts + np.abs(np.log(second / first))).max() > CHANCE_DRIFT / len(after) ** 0.5)


def _heat(chains: Chains) -> None:
    while chains.power > LOWEST_POWER:
        chains.power *= HEATING
        if _settle(chains, HOT_RENEWAL, HOT_ROUNDS):
            return


def _cool(chains: Chains, rng: np.random.Generator) -> None:
    size = len(chains.points)
    while chains.power < 1:
        rise = 1 - chains.power
        while effective_count(rise * chains.heights) < KEPT_IN_COOLING * size:
            rise *= 0.8
        chains.keep(resample(normalise(rise * chains.heights), size, rng))
        chains.power = 1.0 if rise == 1 - chains.power else chains.power + rise
        _round(chains)


def _sample(chains: Chains, size: int, rng: np.random.Generator) -> Population:
    """Between one set of draws and the next, the chains move until most have left their place."""
    points, heights = [], []
    for _ in range(math.ceil(size / len(chains.points))):
        before = chains.points
        for _ in range(MOST_SPACING):
            chains.advance(SWEEPS // 2)
            moved = (before != chains.points).any(axis=1).mean()
            if moved > 0.9 and _memory(before, chains.points) < KEPT_MEMORY:
                break
        points.append(chains.points)
        heights.append(chains.heights)
    population = Population(np.vstack(points), np.concatenate(heights), chains.log_normaliser())
    return population[rng.permutation(len(population.points))[:size]]


def _memory(before: Array, after: Array) -> float:
    """The chains' correlation, in the slowest coordinate."""
    variances = before.var(axis=0) + after.var(axis=0) + 1e-300
    return float(1 - (((after - before) ** 2).mean(axis=0) / variances).min())
