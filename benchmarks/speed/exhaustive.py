"""What the shortcuts are measured against: a dense search, and the paper's dense sampling."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import linalg, special

import bayesabc
from bayesabc._arrays import Array
from bayesabc.acquisition.integrated import IntegratedGain
from bayesabc.sampling.grid import Grid
from bayesabc.sampling.nodes import Nodes, place_nodes
from bayesabc.sampling.weights import log_sum
from bayesabc.surrogates.owen import FAST, PRECISE
from bayesabc.surrogates.pointwise import VARIANCE

LINES = 100
SAMPLES = 3000
EVEN_RIVALS = 4096


def share_of_best_gain(study: bayesabc.Study, batch: int = 5) -> float:
    """The expected gain of the study's next batch, over that of a greedy batch for which every
    node of a dense rule was tried at every step."""
    belief = study.result(warn=False)._fitted.belief
    belief = replace(belief, surrogate=belief.surrogate.aimed(soft=True))
    rng, surface = np.random.default_rng(0), belief.density(lambda at: at.log_loss(VARIANCE), 2)
    nodes = place_nodes(
        surface, belief.domain(rng), rng, cells=LINES**2, samples=SAMPLES, renewal=2.0
    )
    masses = nodes.log_volumes + nodes.log_densities
    live = masses > log_sum(masses) - 14
    nodes = Nodes(nodes.points[live], nodes.log_volumes[live], nodes.log_densities[live])
    lines = round(EVEN_RIVALS ** (1 / len(study.names)))
    even = np.array(list(product(*(np.linspace(*sides, lines) for sides in belief.prior.box))))
    rivals = np.vstack([nodes.points, even])

    def gain(points: Array) -> float:
        criterion, total = IntegratedGain.over(VARIANCE, belief, nodes, points, PRECISE), 0.0
        for point in points:
            total += np.exp(criterion.score(point[None])[0] - log_sum(masses))
            criterion = criterion.after(point)
        return total

    criterion, best = IntegratedGain.over(VARIANCE, belief, nodes, rivals[:1], FAST), []
    for _ in range(batch):
        scores = [criterion.score(block) for block in np.array_split(rivals, len(rivals) // 20)]
        best.append(rivals[np.concatenate(scores).argmax()])
        criterion = criterion.after(best[-1])
    chosen = np.array([list(trial.params.values()) for trial in study.ask(batch)])
    return gain(belief.prior.to_points(chosen)) / gain(np.array(best))


def dense_interval(result: bayesabc.Result, lines: int = 80, paths: int = 2000) -> Array:
    """The intervals (p, 2) by section 5 of the paper: a Cholesky factor over an even grid."""
    belief, rng = result._fitted.belief, np.random.default_rng(0)
    surrogate, points = belief.surrogate, Grid([np.linspace(-1, 1, lines + 1)] * 2).midpoints
    prior, runs = surrogate.process.prior, surrogate.process.runs
    factor = linalg.cholesky(prior.covariance(runs, runs) + np.diag(runs.noise), lower=True)
    sites = prior.sites(points)
    whitened = linalg.solve_triangular(factor, prior.covariance(runs, sites), lower=True)
    mean = linalg.solve_triangular(factor, surrogate.process.values, lower=True) @ whitened
    covariance = prior.covariance(sites, sites)
    covariance -= whitened.T @ whitened
    covariance.flat[:: len(points) + 1] += 1e-9
    root = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    draws = (
        mean + linalg.blas.dtrmm(1.0, root, rng.standard_normal((paths, len(points))).T, lower=1).T
    )
    weights = special.ndtr((surrogate.level - draws) / np.sqrt(surrogate.noise))
    means = weights @ belief.prior.space.to_values(points) / weights.sum(axis=1, keepdims=True)
    return np.quantile(means, [0.025, 0.975], axis=0).T
