"""The method of Järvenpää, Vehtari and Marttinen (2020), end to end, against dense formulas."""

import numpy as np
import pytest
from scipy import special, stats
from support import SQUARE, bowl, ks_distance, play, quick

from bayesabc import Study
from bayesabc.result import fitted_posterior

PAPER = {"surrogate": "global", "soft_design": False, "threshold": 6.0}
LINE = np.linspace(-3, 3, 41)
GRID = np.stack(np.meshgrid(LINE, LINE), axis=-1).reshape(-1, 2)


def dense_belief(result):
    """The GP's mean and covariance on the grid, by plain linear algebra, from its prior alone."""
    fitted = fitted_posterior(result)
    surrogate, points = fitted.belief.surrogate, fitted.prior.to_points(GRID)
    prior, values = surrogate.process.prior, surrogate.process.values
    runs, nodes = prior.sites(surrogate.process.points), prior.sites(points)
    gram = prior.covariance(runs, runs) + surrogate.noise * np.eye(len(values))
    cross = prior.covariance(nodes, runs)
    mean = nodes.mean + cross @ np.linalg.solve(gram, values - runs.mean)
    covariance = prior.covariance(nodes, nodes) - cross @ np.linalg.solve(gram, cross.T)
    return surrogate.level - mean, covariance, surrogate.noise


def expected_variances(gaps, covariance, noise, chosen):
    """The expected integrated variance after runs at `chosen`, and one more at each node."""
    variance = np.diag(covariance)
    left = covariance.copy()
    for node in chosen:
        left -= np.outer(left[node], left[node]) / (left[node, node] + noise)
    learned = (variance - np.diag(left))[:, None] + left**2 / (np.diag(left) + noise)
    total = (noise + variance)[:, None]
    heights = gaps[:, None] / np.sqrt(total)
    after = special.owens_t(heights, np.sqrt((total - learned) / (total + learned)))
    floor = special.owens_t(heights, np.sqrt(noise / (noise + 2 * variance))[:, None])
    return 2 * (after - floor).sum(axis=0)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_estimate_and_each_point_of_a_batch_are_the_papers(seed):
    study = Study(SQUARE, initial_design=30, seed=seed, **PAPER)
    play(study, bowl, 30)
    result = study.result(warn=False)
    gaps, covariance, noise = dense_belief(result)
    expected = stats.norm.logcdf(gaps / np.sqrt(noise + np.diag(covariance)))
    matters = expected > expected.max() - 15
    assert np.ptp((result.logpdf(GRID) - expected)[matters]) < 0.02

    chosen, shares = [], []
    for trial in study.ask(3):
        losses = expected_variances(gaps, covariance, noise, chosen)
        chosen.append(np.linalg.norm(GRID - list(trial.params.values()), axis=1).argmin())
        shares.append((losses.max() - losses[chosen[-1]]) / np.ptp(losses))
    assert np.mean(shares) > 0.85  # of the best node's gain; a node at random has about 0.1


@pytest.mark.slow
def test_a_whole_study_finds_the_exact_posterior():
    exact = special.logsumexp(stats.norm.logcdf(-(GRID**2).sum(axis=1)).reshape(41, 41), axis=0)
    fine = np.linspace(-3, 3, 601)
    distances = []
    for seed in (1, 2, 3):
        result = quick(bowl, SQUARE, 100, seed=seed, **PAPER)
        draws = result.sample(2000)
        distances += [
            ks_distance(draws[name], fine, np.interp(fine, LINE, exact)) for name in SQUARE
        ]
    assert np.mean(distances) < 0.09  # the prior has 0.3
