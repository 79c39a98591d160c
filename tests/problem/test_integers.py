import numpy as np
import pytest
from scipy import stats

from bayesabc.problem.prior import Prior

HEAVY = stats.zipf(2)
SPARSE = stats.rv_discrete(values=([-5, 2, 1000], [0.2, 0.7, 0.1]))
DISTRIBUTIONS = [
    stats.randint(1, 8),
    stats.bernoulli(0.3),
    stats.poisson(0.7),
    stats.poisson(5000),
    stats.nbinom(2, 0.01),
    stats.binom(40, 0.9),
    stats.skellam(3, 5),
    HEAVY,
    stats.randint(10**5, 10**8),
    SPARSE,
]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_the_working_coordinate_gives_each_integer_its_prior_mass(distribution):
    prior = Prior({"n": distribution})
    values = prior.space.to_values(prior.space.spread(2**14, np.random.default_rng(0)))[:, 0]
    values = values.clip(max=10**4 if distribution is HEAVY else np.inf)  # SciPy sums its masses
    levels, counts = np.unique(values, return_counts=True)
    assert (levels == levels.round()).all()
    assert np.abs(np.cumsum(counts) / len(values) - distribution.cdf(levels)).max() < 1e-3


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_an_integer_has_one_point(distribution):
    prior = Prior({"x": (0, 1), "n": distribution})
    points = prior.draw(500, np.random.default_rng(0))
    values = prior.space.to_values(points)
    centred = prior.centred(points)
    np.testing.assert_array_equal(prior.space.to_values(centred), values)
    np.testing.assert_allclose(prior.to_points(values), centred, atol=1e-9)
    assert len(np.unique(centred[:, prior.axis_of("n")])) == len(np.unique(values[:, 1]))


def test_values_between_the_integers_have_no_mass():
    prior = Prior({"n": SPARSE})
    assert prior.covers(np.array([[2.0], [2.5], [3.0], [1001.0]])).tolist() == [1, 0, 0, 0]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_scipys_newer_interface():
    assert Prior({"n": stats.Binomial(n=10, p=0.3)}).parameters.integers == ("n",)
