"""The GP of many inputs, against its formula written out, and against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.multioutput import EmulatedRuns
from bayesabc.gp.wide import SCALARS, WideKernel, WideProcess
from bayesabc.gp.wide_tuning import log_evidence

RNG = np.random.default_rng(0)
POINTS, OTHERS = RNG.standard_normal((25, 6)), RNG.standard_normal((4, 6))
RUNS = EmulatedRuns(
    POINTS, np.full(6, 0.1), np.zeros(6, bool), np.sin(POINTS[:, :2]), RNG.random(25)
)
CURVED = np.array([0, 2, 3])


@pytest.fixture(params=KERNELS)
def prior(request):
    return WideKernel(
        KERNELS[request.param], np.random.default_rng(1).normal(-1, 0.5, SCALARS + 6), CURVED
    )


def written_out(prior, left, right):
    (a, b, q, *_, metric), w = prior.scalars, prior.relevances
    u, v = left[:, None] - 0.1, right - 0.1
    r = np.sqrt(metric * (w * (u - v) ** 2)[..., CURVED].sum(axis=-1))
    is_matern = prior.kernel is KERNELS["matern52"]
    shape = (
        (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)
        if is_matern
        else np.exp(-(r**2) / 2)
    )
    bent = (w * (u**2 - 1) * (v**2 - 1))[..., CURVED].sum(axis=-1)
    return b * (1 + (w * u * v).sum(axis=-1)) + q * bent + a * shape


def gram_of(prior):
    noise, roughness, onset = prior.scalars[3:6]
    nugget = noise + roughness * RUNS.excess**2 / (RUNS.excess + onset)
    return written_out(prior, POINTS, POINTS) + np.diag(nugget)


def test_it_is_the_gp_of_its_formula(prior):
    process, cross = WideProcess(prior, RUNS), written_out(prior, OTHERS, POINTS)
    gain = np.linalg.solve(gram_of(prior), cross.T).T
    covariance = written_out(prior, OTHERS, OTHERS) - gain @ cross.T
    means, variances = process.moments(OTHERS)
    assert_allclose(means, gain @ RUNS.values, atol=1e-8)
    assert_allclose(process.covariance(OTHERS, OTHERS), covariance, atol=1e-8)
    assert_allclose(variances, np.diag(covariance), atol=1e-8)
    without = process.given(RUNS.select(np.arange(1, 25))).means(POINTS[:1])
    assert_allclose(process.leave_one_out().errors[:1], RUNS.values[:1] - without, atol=1e-8)
    rng = np.random.default_rng(2)
    draws = process.deviations(4000, rng)(OTHERS, rng, False)
    assert_allclose(np.cov(draws), covariance, atol=0.1 * covariance.max())


def test_its_slopes(prior):
    process, here = WideProcess(prior, RUNS), OTHERS[0]
    slopes = optimize.approx_fprime(here, lambda point: process.means(point[None])[0]).T
    assert_allclose(process.slopes(here), slopes, atol=1e-5)
    pulled = process.pulled_back(here[None], lambda means: 2 * means)
    assert_allclose(pulled[0], 2 * slopes @ process.means(here[None])[0], atol=1e-5)
    steps = np.hstack([np.eye(6), -np.eye(6)]) / 2e-3
    around = here + 1e-3 * np.vstack([np.eye(6), -np.eye(6)])
    differenced = steps @ process.covariance(around, around) @ steps.T
    assert_allclose(process.slope_covariance(here), differenced, atol=1e-3)


def test_its_evidence_and_gradient(prior):
    def value(vector):
        return log_evidence(replace(prior, vector=vector), RUNS)[0]

    law = stats.multivariate_normal(np.zeros(25), gram_of(prior))
    exact = law.logpdf(RUNS.values.T).sum() - law.logpdf(np.zeros(25)) + 12.5 * np.log(2 * np.pi)
    found, gradient = log_evidence(prior, RUNS)
    assert found == pytest.approx(exact)
    assert_allclose(gradient, optimize.approx_fprime(prior.vector, value, 1e-6), atol=1e-3)
