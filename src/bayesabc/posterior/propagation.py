"""From the doubt about the likelihood to an `Uncertainty`.

Each sample path f of the GP gives a normalised ABC posterior ∝ π(θ) Φ((ε − f(θ))/σ), held as
weights on nodes that all paths share (section 5 of the paper).
"""

from collections.abc import Callable

import numpy as np

from bayesabc._arrays import Array
from bayesabc.posterior.moved import MovedUncertainty
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.sampling.nodes import Nodes, draw_population, place_nodes
from bayesabc.sampling.population import Population
from bayesabc.sampling.weights import log_sum, normalise
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.pointwise import quick_log_ndtr
from bayesabc.surrogates.protocol import Surrogate

GRID_NODES = 80**2
SAMPLED_NODES = 7500
INSTRUMENTAL_QUANTILE = 0.95
HYPERPARAMETER_DRAWS = 25
IDLE_SHARE = 1e-4
MOVED_NODES, MOST_MOVED = 2000, 10_000  # with many parameters


def propagate(
    belief: Belief[Surrogate],
    paths: int,
    nodes: int | None,
    hyperparameters: bool,
    rng: np.random.Generator,
    posterior: Callable[[], Population] | None = None,
) -> Uncertainty:
    """Push GP sample paths through to normalised posteriors.

    `posterior` gives draws from the mean estimator, which may serve as nodes. They miss no mode,
    since by Markov's inequality a likelihood's 0.95 quantile is at most 20 times its mean.
    """
    if belief.surrogate.subspace is not None:
        size = min(nodes or MOVED_NODES, MOST_MOVED)
        if posterior is None or nodes is not None:
            target = belief.density(lambda at: at.log_mean())
            population = draw_population(target, belief.domain(rng), size, 1, rng)
        else:
            population = posterior()
        return MovedUncertainty.of(belief, population.points, paths, rng)
    placed = place_nodes(
        belief.density(lambda at: at.log_quantile(INSTRUMENTAL_QUANTILE)),
        belief.domain(rng),
        rng,
        cells=nodes or GRID_NODES,
        samples=nodes or SAMPLED_NODES,
        renewal=2.0,
        similar=posterior,
    )
    if placed.grid is not None:
        placed = _without_idle_cells(placed, belief)
    log_weights = placed.log_volumes + belief.prior.log_density(placed.points)
    groups = min(HYPERPARAMETER_DRAWS, paths)
    weights = np.empty((paths, len(placed.points)), order="F")
    blocks = np.array_split(weights, groups)
    counts = [len(block) for block in blocks]
    points = belief.prior.centred(placed.points)
    draws = belief.surrogate.log_likelihoods(points, counts, hyperparameters, rng)
    bias = belief.surrogate.hidden_bias if hyperparameters else 0.0
    tilts = bias * _in_posterior_sds(placed) if bias else None
    for block, log_likelihoods in zip(blocks, draws, strict=True):
        logs = log_weights + log_likelihoods
        if tilts is not None:
            logs += rng.standard_normal((len(block), len(tilts))) @ tilts
        if belief.success is not None:
            logs += quick_log_ndtr(belief.success.scores(points, len(block), rng))
        logs -= logs.max(axis=1, keepdims=True)
        # Subnormal numbers would slow every product with the weights.
        masses = np.exp(np.maximum(logs, -200, out=logs), out=logs)
        masses /= masses.sum(axis=1, keepdims=True)
        block[:] = masses
    return Uncertainty(belief.prior, placed, weights)


def _in_posterior_sds(nodes: Nodes) -> Array:
    """The nodes (p, n), whitened. Adding c times a row to the log density moves it by c sds."""
    weights = normalise(nodes.log_volumes + nodes.log_densities)
    centred = nodes.points - weights @ nodes.points
    covariance = (centred.T * weights) @ centred + 1e-24 * np.eye(centred.shape[1])
    return np.asarray(np.linalg.solve(np.linalg.cholesky(covariance), centred.T).clip(-5, 5))


def _without_idle_cells(nodes: Nodes, belief: Belief[Surrogate]) -> Nodes:
    """Drop the cells that hold next to nothing even at a hopeful view of them and a dim one of the
    rest. On most grids that is most cells."""
    at = belief.surrogate.pointwise(nodes.points)
    log_weights = nodes.log_volumes + belief.log_weight(nodes.points)
    hopeful, dim = (log_weights + at.log_optimistic(np.array(sds)) for sds in (5.0, -1.0))
    kept = hopeful > log_sum(dim) + np.log(IDLE_SHARE / len(hopeful))
    return Nodes(nodes.points[kept], nodes.log_volumes[kept], nodes.log_densities[kept], nodes.grid)
