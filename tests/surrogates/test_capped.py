import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from bayesabc.gp.kernels import KERNELS
from bayesabc.surrogates.capped_gp import CappedGP
from bayesabc.surrogates.global_gp import GlobalGP

POINTS = np.random.default_rng(0).uniform(-1, 1, (20, 2))
VALUES = (POINTS**2).sum(axis=1) + np.random.default_rng(1).normal(0, 0.1, 20)
KERNEL = KERNELS["squared_exponential"]


def test_without_explosive_values_it_is_the_papers_model():
    capped, plain = (fitter(POINTS, VALUES, KERNEL).process for fitter in (CappedGP, GlobalGP))
    assert_array_equal(capped.moments(POINTS / 2), plain.moments(POINTS / 2))


def test_levels_keep_their_order_and_convert_back():
    surrogate = CappedGP(POINTS, np.append(VALUES[:-1], 1e12), KERNEL)
    discrepancies = np.array([-5, 0, 1, 30, 300, 3000.0])
    levels = surrogate.to_level(discrepancies)
    assert (np.diff(levels) > 0).all()
    assert_allclose(surrogate.to_discrepancy(levels), discrepancies, rtol=1e-6, atol=1e-8)
    assert levels[2] - levels[1] > 0.1
