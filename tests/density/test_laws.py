"""Every law is a normalised density, and follows the parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesabc._powers import PowerTransform
from bayesabc.density.autoregression import fit_autoregression, steps_of
from bayesabc.density.copula import fit_copula
from bayesabc.density.counts import fit_independent_counts
from bayesabc.density.experts import fit_experts
from bayesabc.density.law import Lesson
from bayesabc.density.mixed_noise import fit_mixed_noise
from bayesabc.density.regressors import Regressors
from bayesabc.gp.additive import AdditiveBasis
from bayesabc.gp.kernels import KERNELS

POINTS = np.random.default_rng(0).uniform(-1, 1, (300, 2))
BASIS = AdditiveBasis(KERNELS["matern52"], POINTS, np.ones(300))
PROBES = np.array([[-0.5, 0.2], [0.5, -0.3]])
LAWS = {
    "independent": lambda lesson: lesson.marginals,
    "chain": lambda lesson: lesson.chain(30, 3),
    "copula": fit_copula,
    "mixed noise": fit_mixed_noise,
    "experts": fit_experts,
}


def lesson_of(values):
    return Lesson(BASIS, BASIS(POINTS), values, np.ones(300), np.random.default_rng(1))


def pairs_on(line):
    return np.stack(np.meshgrid(line, line), axis=2).reshape(-1, 2)


@pytest.mark.parametrize("name", LAWS)
def test_a_law_of_amounts_has_mass_one_around_the_true_mean(name):
    noise = np.random.default_rng(2).multivariate_normal([0, 0], [[0.1, 0.06], [0.06, 0.1]], 300)
    grid = pairs_on(np.arange(-3, 3, 0.1))
    masses = 0.1**2 * np.exp(LAWS[name](lesson_of(POINTS + noise))(grid, BASIS(PROBES)))
    assert_allclose(masses.sum(axis=0), 1, atol=0.03 if name == "experts" else 0.002)
    assert_allclose(masses.T @ grid, PROBES, atol=0.12)


def test_the_law_of_counts_is_scipys_negative_binomial():
    counts = np.random.default_rng(2).negative_binomial(4, 4 / (4 + np.exp(1 + POINTS)))
    law, at = fit_independent_counts(lesson_of(counts.astype(float))), BASIS(PROBES)
    means, sizes = np.exp(at.features @ law.coefficients.T), 1 / law.dispersions[:, 0]
    grid = pairs_on(np.arange(6.0))
    exact = stats.nbinom.logpmf(grid[:, None], sizes, sizes / (sizes + means)).sum(axis=2)
    assert_allclose(law(grid, at), exact)
    assert_allclose(means, np.exp(1 + PROBES), rtol=0.2)


def test_each_step_of_a_curve_has_mass_one():
    rng = np.random.default_rng(2)
    steps = steps_of(rng.normal(POINTS[:, :1], 1, (300, 8)).cumsum(axis=1), rng)
    tried = np.tile(steps[-1, 4], (600, 1, 1))
    tried[:, 0, 0] = np.arange(-3, 3, 0.01)
    masses = 0.01 * np.exp(fit_autoregression(lesson_of(steps))(tried, BASIS(PROBES)))
    assert_allclose(masses.sum(axis=0), 1, atol=0.002)


@pytest.mark.parametrize("size", [1, 5])
def test_a_link_sees_only_earlier_values(size):
    rng, regressors, at = np.random.default_rng(0), Regressors.over(BASIS, size), BASIS(PROBES)
    usable, row = regressors.mean_prior().usable, rng.normal(size=size)
    coefficients = rng.normal(size=usable.shape) * usable
    means = regressors.predict(coefficients, row, at)
    assert_allclose(means, regressors.features(np.tile(row, (2, 1)), at) @ coefficients.T)
    for k in range(size):
        changed = regressors.predict(coefficients, row + (np.arange(size) >= k), at)
        assert_allclose(changed[:, : k + 1], means[:, : k + 1])
        assert not np.isclose(changed[:, k + 1 :], means[:, k + 1 :]).any()


@pytest.mark.parametrize("power", [0.5, 0.25, 0.0])
def test_the_power_transform_is_box_and_coxs_and_can_be_undone(power):
    values = np.random.default_rng(0).lognormal(size=(50, 2)) * [1, -1] + [0, 1]
    offsets, units, is_signed = np.array([0.1, 0]), np.array([2, 3.0]), np.array([False, True])
    transform = PowerTransform(np.full(2, power), offsets, units, is_signed)
    working = transform.forward(values)
    assert_allclose(working[:, 0], stats.boxcox(values[:, 0] / 2 + 0.1, power))
    assert_allclose(transform.backward(working), values)
    slopes = (transform.forward(values + 1e-7) - working) / 1e-7
    assert_allclose(np.exp(transform.log_slopes(values)), slopes, rtol=1e-4)
