import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import differences, random_process

from bayesabc.gp.covariance import Covariance
from bayesabc.gp.hyperparameters import HyperPosterior
from bayesabc.gp.kernels import KERNELS


def posterior_for(name):
    process, values = random_process(0, dimension=3, size=30)
    return HyperPosterior(KERNELS[name], process.points, values)


@pytest.mark.parametrize("name", KERNELS)
def test_density_is_the_marginal_likelihood_times_the_prior(name):
    posterior = posterior_for(name)

    def direct(psi):
        prior = Covariance(KERNELS[name], np.exp(psi[:3]), np.exp(2 * psi[3]))
        gram = prior(posterior.points, posterior.points) + np.exp(2 * psi[4]) * np.eye(30)
        likelihood = stats.multivariate_normal(cov=gram).logpdf(posterior.values)
        return likelihood + stats.norm(posterior.centre, posterior.spread).logpdf(psi).sum()

    first, second = np.random.default_rng(0).normal(-1, 0.5, (2, 5))
    change = posterior.log_density(first) - posterior.log_density(second)
    assert change == pytest.approx(direct(first) - direct(second), abs=1e-6)


@pytest.mark.parametrize("name", KERNELS)
def test_gradient_matches_finite_differences(name):
    posterior, psi = posterior_for(name), np.array([-0.5, 0.2, -1.0, 0.1, -1.5])
    value, gradient = posterior.log_density_and_gradient(psi)
    numeric = differences(lambda x: np.array([posterior.log_density(x[0])]), psi[None])
    assert value == pytest.approx(posterior.log_density(psi))
    assert_allclose(gradient, numeric[0], atol=1e-4)


def test_mode_recovers_the_generating_values_and_a_warm_start_is_cheap(monkeypatch):
    rng, kernel = np.random.default_rng(1), KERNELS["squared_exponential"]
    points = rng.uniform(-1, 1, (250, 2))
    gram = Covariance(kernel, np.array([0.2, 0.8]), 1.0)(points, points) + 0.1**2 * np.eye(250)
    posterior = HyperPosterior(kernel, points, np.linalg.cholesky(gram) @ rng.normal(size=250))
    mode = posterior.modes(posterior.cold_starts())[0]
    assert_allclose(np.exp(mode), [0.2, 0.8, 1.0, 0.1], rtol=0.35)

    calls, evaluate = [], posterior.log_density_and_gradient
    monkeypatch.setattr(
        posterior, "log_density_and_gradient", lambda psi: calls.append(psi) or evaluate(psi)
    )
    assert_allclose(posterior.modes([mode + 0.02])[0], mode, atol=0.03)
    assert len(calls) < 15
