import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from support import conditioned, differences, random_process

from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.paths import low_rank_factor, path_sampler
from bayesabc.gp.stationary import gradient

POINTS = np.random.default_rng(5).uniform(-1, 1, (6, 2))


def stationary(name, prior, left, right):
    r = np.linalg.norm((left[:, None] - right) / prior.lengths, axis=2)
    if name == "squared_exponential":
        return 0.8 * np.exp(-(r**2) / 2)
    u = np.sqrt(5) * r + 1e-12  # the general Matérn formula at ν = 5/2
    return 0.8 * 2**-1.5 / special.gamma(2.5) * u**2.5 * special.kv(2.5, u)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("size", [25, 500])
def test_prediction_matches_the_papers_generalised_least_squares_form(name, size):
    process, values = random_process(0, size=size, kernel=name)
    assert process.triangular == (size == 25 or name == "matern52")
    data = process.points
    inverse = np.linalg.inv(stationary(name, process.prior, data, data) + 0.05 * np.eye(len(data)))
    k = stationary(name, process.prior, POINTS, data)
    h_data, h_new = (np.vstack([np.ones(len(x)), x.T, x.T**2]) for x in (data, POINTS))
    coefficient_covariance = np.linalg.inv(np.eye(5) / 100 + h_data @ inverse @ h_data.T)
    r = h_new - h_data @ inverse @ k.T
    mean = k @ inverse @ values + r.T @ coefficient_covariance @ h_data @ inverse @ values
    covariance = stationary(name, process.prior, POINTS, POINTS) - k @ inverse @ k.T
    covariance += r.T @ coefficient_covariance @ r

    at = process.predict(POINTS)
    slack = 1e-8 if process.triangular else 1e-5
    assert_allclose(at.mean, mean, atol=slack)
    assert_allclose(process.covariance(POINTS, POINTS), covariance, atol=slack / 10)
    assert_allclose(process.moments(POINTS), [mean, np.diag(covariance)], atol=slack)


def test_pending_points_match_a_refit_with_them_added():
    process, values = random_process(1)
    pending = np.array([[0.1, 0.2], [0.1, 0.2], [-0.7, 0.9]])
    all_points, guesses = np.vstack([process.points, pending]), process.predict(pending).mean
    refit = conditioned(process.prior, all_points, np.append(values, guesses))
    carried = process.predict(POINTS)
    for point in pending:
        carried, process = process.carry_over(carried, point), process.with_pending(point)
    expected = refit.predict(POINTS)
    for at in (carried, process.predict(POINTS)):
        assert_allclose(at.mean, expected.mean, atol=1e-8)
        assert_allclose(at.variance, expected.variance, atol=1e-8)
        assert_allclose(process.between(at, at), refit.between(expected, expected), atol=1e-8)


@pytest.mark.parametrize("name", KERNELS)
def test_gradients_match_finite_differences(name):
    process = random_process(2, kernel=name)[0].with_pending(np.array([0.3, 0.3]))
    others = process.predict(POINTS[::-1] / 2)
    weights = np.random.default_rng(0).normal(size=(6, 6))
    at, one, zero = process.predict(POINTS), np.ones(6), np.zeros(6)
    for analytic, function in [
        (gradient(process, at, one, zero), lambda x: process.predict(x).mean),
        (gradient(process, at, zero, one), lambda x: process.predict(x).variance),
        (
            gradient(process, at, zero, zero, others, weights),
            lambda x: (weights * process.between(process.predict(x), others)).sum(axis=1),
        ),
    ]:
        assert_allclose(analytic, differences(function, POINTS), atol=1e-6)


def test_leave_one_out_matches_refits():
    process, values = random_process(3)
    errors, variances = process.leave_one_out()
    for left_out in (0, 7, 24):
        kept = np.arange(25) != left_out
        refit = conditioned(process.prior, process.points[kept], values[kept])
        at = refit.predict(process.points[~kept])
        assert errors[left_out] == pytest.approx(values[left_out] - at.mean[0], abs=1e-8)
        assert variances[left_out] == pytest.approx(at.variance[0] + 0.05, abs=1e-8)


@pytest.mark.parametrize("name", KERNELS)
def test_low_rank_factor_reproduces_the_covariance(name):
    process, rng = random_process(4, kernel=name)[0], np.random.default_rng(0)
    at = process.predict(rng.uniform(-1, 1, (1000, 2)))
    factor, rest = low_rank_factor(process, at, rng)
    error = factor @ factor.T + np.diag(rest) - process.between(at, at)
    assert factor.shape[1] < 500
    assert np.abs(error / np.sqrt(np.outer(at.variance, at.variance))).mean() < 2e-3


def test_paths_have_the_posterior_moments():
    process = random_process(4)[0]
    paths = path_sampler(process, POINTS, np.random.default_rng(0))(40_000)
    at = process.predict(POINTS)
    assert_allclose(paths.mean(axis=0), at.mean, atol=0.01)
    assert_allclose(np.cov(paths.T), process.between(at, at), atol=0.03 * at.variance.max())


def test_a_low_rank_process_leaves_out_and_looks_ahead_as_refits_do():
    process, values = random_process(5, size=400)
    assert len(process.pivots.points) < 200
    at = conditioned(process.prior, process.points[1:], values[1:]).predict(process.points[:1])
    errors, variances = process.leave_one_out()
    assert_allclose(
        [errors[0], variances[0]], [values[0] - at.mean[0], at.predictive_variance[0]], rtol=1e-3
    )
    refit = conditioned(process.prior, np.vstack([process.points, [1.2, 1]]), np.append(values, 0))
    later = process.with_pending(np.array([1.2, 1]))
    assert_allclose(later.moments(1.2 * POINTS)[1], refit.moments(1.2 * POINTS)[1], rtol=1e-3)
