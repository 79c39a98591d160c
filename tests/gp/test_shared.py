import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import differences

from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.shared import SharedBasis
from bayesabc.gp.shared_tuning import log_density_and_gradient

RNG = np.random.default_rng(0)
POINTS, NEW = RNG.uniform(-1, 1, (40, 2)), RNG.uniform(-1.5, 1.5, (7, 2))
EXCESS = RNG.exponential(20, 40) * (RNG.random(40) < 0.5)
VALUES = np.column_stack([8 * np.sin(2 * POINTS[:, 0]), 3 * POINTS[:, 1] + 5]) + RNG.normal(
    size=(40, 2)
)
PSI = np.log([0.6, 0.9, 2.0, 0.3])


def fitted():
    return SharedBasis(KERNELS["squared_exponential"], PSI, POINTS, EXCESS).condition(VALUES)


def textbook(process, output, rows, at):
    """One GP, with a constant of vast prior variance in place of the flat one."""

    def kernel(left, right):
        squared = (((left[:, None] - right) / [0.6, 0.9]) ** 2).sum(axis=2)
        return process.amplitudes[output] * (np.exp(-squared / 2) + 2 * left @ right.T) + 1e7

    gram = kernel(POINTS[rows], POINTS[rows]) + np.diag(1 + 0.09 * EXCESS[rows])
    weights = np.linalg.solve(gram, kernel(POINTS[rows], at)).T
    covariance = kernel(at, at) - weights @ kernel(POINTS[rows], at)
    return weights @ VALUES[rows, output], covariance * process.noises[output]


@pytest.mark.parametrize("output", [0, 1])
def test_each_output_is_an_ordinary_gp(output):
    process = fitted()
    mean, covariance = textbook(process, output, slice(None), NEW)
    moments = np.array(process.moments(NEW))[..., output]
    assert_allclose(moments, [mean, np.diag(covariance)], rtol=1e-3, atol=1e-3)
    assert_allclose(process.covariance(NEW, NEW)[:, :, output], covariance, atol=1e-3)
    assert_allclose(process.only(output).covariance(NEW, NEW)[:, :, 0], covariance, atol=1e-3)
    factor = process.factors(NEW)[output]
    assert_allclose(factor @ factor.T, covariance, atol=0.01 * covariance.max())

    mean, covariance = textbook(process, output, slice(1, None), POINTS[:1])
    left_out = np.array(process.leave_one_out())[:, 0, output]
    variance = covariance[0, 0] + process.noises[output] * (1 + 0.09 * EXCESS[0])
    assert_allclose(left_out, [VALUES[0, output] - mean[0], variance], rtol=1e-3)
    assert process.left_out_doubts()[0, output] == pytest.approx(covariance[0, 0], rel=1e-3)


@pytest.mark.parametrize("name", KERNELS)
def test_gradient_matches_finite_differences(name):
    def density(psi):
        return log_density_and_gradient(psi, KERNELS[name], POINTS, EXCESS, VALUES)

    numeric = differences(lambda psi: np.array([density(psi[0])[0]]), PSI[None])
    assert_allclose(density(PSI)[1], numeric[0], atol=0.06)


def test_an_output_without_signal_shrinks_to_a_constant():
    basis = SharedBasis(KERNELS["squared_exponential"], PSI, POINTS, 0 * EXCESS)
    process = basis.condition(np.random.default_rng(3).normal(size=(40, 30)))
    assert np.mean(np.ptp(process.moments(NEW)[0], axis=0) < 1e-3) > 0.35
