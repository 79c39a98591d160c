"""The sampler of thin ridges, alone, on densities that can be drawn from exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesabc.sampling.ridges import continued, follow_ridges
from bayesabc.sampling.straightening import Straightening

THICKNESS = 0.002


def crest(free):
    return np.column_stack([0.5 * np.sin(3 * free[:, 0]), 0.8 * free[:, 0] * free[:, -1]])


def exact_draws(dimension, size, rng):
    free = rng.uniform(-1, 1, (size, dimension - 2))
    return np.column_stack([free, rng.normal(crest(free), THICKNESS)])


def log_density(points):
    free = points[:, :-2]
    logs = stats.norm.logpdf(points[:, -2:], crest(free), THICKNESS).sum(axis=1)
    return np.where((np.abs(points) <= 1).all(axis=1), logs, -np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [3, 4, 6])
def test_a_thin_curved_ridge_is_covered_from_starts_on_one_half(dimension):
    """In six dimensions, single seeds give a normaliser that is up to 1.6 too low."""
    box = np.tile([-1.0, 1], (dimension, 1))

    def measured(rng):
        exact = exact_draws(dimension, 20_000, rng)
        population = follow_ridges(log_density, box, exact[exact[:, 0] < 0][:40], 4000, 1.5, rng)
        draws = continued(population, log_density, box, 4000, rng).points
        distance = stats.ks_2samp(draws, exact, method="asymp").statistic.max()
        return distance, (draws[:, -2:] - crest(draws[:, :-2])).std(), population.log_normaliser

    found = [measured(np.random.default_rng(seed)) for seed in range(5)]
    distance, thickness, log_normaliser = np.median(found, axis=0)
    assert distance < {3: 0.05, 4: 0.12, 6: 0.2}[dimension]  # the starts have 0.5
    assert thickness == pytest.approx(THICKNESS, rel=0.1)
    tolerance = 1.2 if dimension == 6 else 0.3
    assert log_normaliser == pytest.approx((dimension - 2) * np.log(2), abs=tolerance)


def test_modes_get_their_mass_and_not_their_share_of_the_starts():
    def two_modes(points):
        left, right = (stats.norm.logpdf(points, mean, 0.01).sum(axis=1) for mean in (-0.5, 0.5))
        return np.logaddexp(np.log(0.8) + left, np.log(0.2) + right)

    rng = np.random.default_rng(0)
    starts = np.repeat([-0.5, 0.5], [10, 40])[:, None] + rng.normal(0, 0.01, (50, 3))
    draws = follow_ridges(two_modes, np.tile([-1.0, 1], (3, 1)), starts, 4000, 1.5, rng).points
    assert (draws[:, 0] < 0).mean() == pytest.approx(0.8, abs=0.025)


def test_a_straightening_is_undone_and_knows_its_volumes():
    points = exact_draws(4, 2000, np.random.default_rng(0))
    straightening = Straightening.fitted(points)
    straight, log_volumes = straightening.forward(points[:5])
    assert_allclose(straightening.backward(straight)[0], points[:5], atol=1e-8)
    for place, log_volume in zip(straight, log_volumes, strict=True):
        ahead, behind = (straightening.backward(place + s * np.eye(4))[0] for s in (1e-4, -1e-4))
        assert np.linalg.slogdet((ahead - behind) / 2e-4)[1] == pytest.approx(log_volume, abs=1e-3)
