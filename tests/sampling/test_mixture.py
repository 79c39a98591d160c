"""A mixture over more points than it works on at once."""

import numpy as np
import pytest
from scipy import stats

from bayesabc.sampling.mixture import MOST_FITTED, GaussianMixture, fit_mixture


def test_the_density_is_that_of_its_parts_in_every_block():
    points = np.random.default_rng(0).normal(0, 3, (60_001, 1))
    mixture = GaussianMixture(np.array([1, 3]), np.array([[-1], [2]]), np.array([[[1]], [[4]]]))
    exact = (stats.norm(-1, 1).pdf(points) + 3 * stats.norm(2, 2).pdf(points))[:, 0] / 4
    np.testing.assert_allclose(mixture.log_density(points), np.log(exact), atol=1e-6)


def test_a_fit_to_a_part_of_the_points_covers_them_all():
    rng = np.random.default_rng(0)
    points = np.sort(rng.normal(size=(3 * MOST_FITTED, 1)), axis=0)
    assert np.mean(fit_mixture(points, rng).draw(10_000, rng) > 0) == pytest.approx(0.5, abs=0.03)
