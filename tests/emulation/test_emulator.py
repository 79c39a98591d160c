import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesabc.emulation import Link, LocalModel, fit_emulator
from bayesabc.gp.kernels import KERNELS
from bayesabc.surrogates.outputs.likelihood import Gaps

TIMES = np.linspace(0, 2, 25)
BOUNDED = np.ones(3, dtype=bool)


def curves(inputs):
    height, rate, ripple = inputs.T[:, :, None]
    return (2 + height) * np.exp(2 * rate * TIMES) + 0.3 * np.sin(3 * ripple * TIMES)


def test_a_link_is_undone_and_has_the_slope_of_its_units():
    link = Link(np.array([5.0, -2, 300]), np.array([0.5, 2, 7]), np.array([np.inf, 0.1, 1]))
    outputs = np.random.default_rng(0).normal(0, 100, (20, 3))
    assert_allclose(link.inverse(link(outputs)), outputs)
    assert_allclose(link(link.anchors + 1e-5 * link.units[None]), 1e-5, rtol=1e-3)


def test_a_local_model_recovers_a_quadratic_near_its_centre():
    rng = np.random.default_rng(0)
    slopes, bends = rng.normal(size=(3, 4)), rng.normal(size=(3, 3, 4))

    def quadratic(offsets):
        return offsets @ slopes + np.einsum("ni,nj,ijk->nk", offsets, offsets, bends)

    offsets = np.vstack([np.zeros(3), rng.uniform(-0.5, 0.5, (25, 3))])
    plain = Link(np.zeros(4), np.ones(4), np.full(4, np.inf))
    model, probes = LocalModel.fitted(offsets, quadratic(offsets), [plain]), offsets[1:] / 2
    assert_allclose(model(probes), quadratic(probes), atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_new_runs_are_predicted_about_as_well_as_the_emulator_says(seed):
    inputs, probes = np.split(np.random.default_rng(seed).uniform(-1, 1, (400, 3)), [80])
    emulator, _ = fit_emulator(inputs, curves(inputs), BOUNDED, KERNELS["matern52"])
    means, variances = emulator.moments(probes)
    assert np.median(np.abs(means - curves(probes)) / curves(probes).std(axis=0)) < 0.02
    link, covariance = emulator.encoding.link, emulator.error_covariance
    squares = ((link(means) - link(curves(probes))) ** 2).sum(axis=1)
    expected = variances * (covariance.variances @ covariance.dimensions)
    assert 0.1 < np.median(squares / expected) < 2


def random_gaps(rng, emulator):
    own = np.array([0.5, 2, 0])
    return Gaps(rng.normal(0, 30, (200, 3)), own, emulator, np.array([1, 1, 1]))


def test_the_fit_is_a_normal_density_widened_by_own_noise_alone():
    rng = np.random.default_rng(0)
    gaps = random_gaps(rng, rng.exponential(size=(200, 3)))
    exact = stats.multivariate_normal(cov=np.diag(1 + gaps.own)).logpdf(gaps.residuals)
    assert_allclose(gaps.log_fit() - 3 * np.log(2 * np.pi) / 2, exact)


def test_more_ignorance_never_raises_the_likelihood():
    logs = []
    for variance in [0, *np.geomspace(1e-4, 1e4, 9)]:
        gaps = random_gaps(np.random.default_rng(0), np.full((200, 3), variance))
        logs.append(gaps.log_fit() - gaps.ignorance())
    assert (np.diff(logs, axis=0) < 0).all()


def test_the_variance_of_the_log_likelihood_against_simulated_errors():
    rng, variances = np.random.default_rng(0), np.array([[0.3, 0.05]])
    gaps = Gaps(np.array([[2.0, 0]]), np.zeros(2), variances, np.array([1, 6]))
    errors = rng.normal(size=(400_000, 7)) * np.sqrt(np.repeat(variances[0], [1, 6]))
    logs = -((errors + 2 * np.eye(7)[0]) ** 2).sum(axis=1) / 2
    assert gaps.variance_of_log()[0] == pytest.approx(logs.var(), rel=0.02)
