import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesabc.gp.additive import AdditiveBasis
from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior


def learned(prior, features, targets, precision):
    for _ in range(10):
        fit = prior.fit(features, targets, np.full(targets.shape, precision))
        prior = prior.updated(fit.coefficients, fit.determined)
    return fit


def test_a_fit_and_its_left_out_predictions_match_the_kernel_form():
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(20, 5)), rng.normal(size=(2, 20))
    precisions, usable = rng.uniform(0.5, 3, (2, 20)), np.array([[True, True], [True, False]])
    terms = FeatureGroups.joined(
        FeatureGroups.intercept(), FeatureGroups.family(0.5, [1, 1]), FeatureGroups.family(2.0, [2])
    )
    fit = RelevancePrior.of(terms, 2, usable).fit(features, targets, precisions)
    for k, variances in enumerate([[100, 0.5, 0.5, 2, 2], [100, 0.5, 0.5, 2, 0]]):
        kernel = (features * variances) @ features.T
        noisy = kernel + np.diag(1 / precisions[k])
        assert_allclose(fit.fitted[k], kernel @ np.linalg.solve(noisy, targets[k]), atol=1e-7)
        others = np.linalg.solve(noisy[1:, 1:], targets[k, 1:])
        assert fit.left_out[k, 0] == pytest.approx(kernel[0, 1:] @ others)


def test_idle_features_are_shrunk_away_and_a_strong_one_is_not():
    rng = np.random.default_rng(0)
    features = np.column_stack([np.ones(100), rng.normal(size=(100, 41))])
    targets = 2 * features[None, :, 1] + rng.normal(size=100)
    terms = FeatureGroups.joined(
        FeatureGroups.intercept(),
        FeatureGroups.family(1.0, [1]),
        FeatureGroups.family(1.0, [1] * 40),
    )
    found = learned(RelevancePrior.of(terms, 1), features, targets, 1.0).coefficients[0]
    plain = np.linalg.lstsq(features, targets[0])[0]
    assert found[1] == pytest.approx(2, abs=0.2)
    assert np.linalg.norm(found[2:]) < np.linalg.norm(plain[2:]) / 3


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_basis_follows_a_smooth_function_at_new_points(kernel):
    def truth(x):
        return np.sin(3 * x[:, 0]) + x[:, 0] * x[:, 1] + np.exp(-2 * (x**2).sum(axis=1))

    rng = np.random.default_rng(0)
    points, fresh = rng.uniform(-1, 1, (2, 300, 3))
    basis, targets = AdditiveBasis(KERNELS[kernel], points, np.ones(300)), truth(points)[None]
    prior = RelevancePrior.of(basis.terms(1.0, 0.1), 1)
    fit = learned(prior, basis(points).features, rng.normal(targets, 0.1), 100.0)
    assert np.std(basis(fresh).features @ fit.coefficients[0] - truth(fresh)) < 0.07
