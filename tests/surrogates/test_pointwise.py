import itertools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from bayesabc.surrogates.owen import FAST
from bayesabc.surrogates.pointwise import MAD, VARIANCE, Pointwise

LOSSES = pytest.mark.parametrize("loss", [VARIANCE, MAD], ids=["variance", "mad"])


def at(gap, variance, noise=1.0):
    return Pointwise(np.atleast_1d(float(gap)), np.atleast_1d(float(variance)), noise)


def likelihoods(gap, variance, noise):
    """Φ((ε − f)/σ) at 200,000 evenly spaced quantiles of f."""
    shocks = special.ndtri((np.arange(200_000) + 0.5) / 200_000)
    return special.ndtr((gap + np.sqrt(variance) * shocks) / np.sqrt(noise))


@pytest.mark.parametrize(("gap", "variance"), [(0, 1), (-1.5, 0.3), (2, 9), (-0.2, 100)])
def test_statistics_match_those_of_the_gp_draws(gap, variance):
    draws, point = likelihoods(gap, variance, 0.7), at(gap, variance, 0.7)
    pairs = [
        (point.log_mean(), draws.mean()),
        (point.log_quantile(0.5), np.median(draws)),
        (point.log_quantile(0.9), np.quantile(draws, 0.9)),
        (VARIANCE.log_now(point), draws.var()),
        (MAD.log_now(point), np.abs(draws - np.median(draws)).mean()),
    ]
    assert_allclose([np.exp(log[0]) for log, _ in pairs], [value for _, value in pairs], rtol=3e-4)


def test_expected_losses_match_the_papers_owens_t_form():
    gap, s2, tau2, noise = -0.8, 1.7, 0.9, 0.6
    a, point, left = gap / np.sqrt(noise + s2), at(gap, s2, noise), np.array([s2 - tau2])
    eiv = special.owens_t(a, np.sqrt((noise + s2 - tau2) / (noise + s2 + tau2)))
    eiv -= special.owens_t(a, np.sqrt(noise / (noise + 2 * s2)))
    eimad = special.owens_t(a, np.sqrt((s2 - tau2) / (noise + tau2)))
    assert_allclose(np.exp(VARIANCE.log_expected(point, left)), 2 * eiv, rtol=1e-12)
    assert_allclose(np.exp(MAD.log_expected(point, left)), 2 * eimad, rtol=1e-12)


@LOSSES
def test_expected_loss_is_the_average_over_future_means(loss):
    gap, s2, tau2 = -1.2, 2.0, 1.1
    shocks, weights = np.polynomial.hermite_e.hermegauss(80)
    futures = Pointwise(gap + np.sqrt(tau2) * shocks, np.full(80, s2 - tau2), 1.0)
    average = np.exp(loss.log_now(futures)) @ weights / weights.sum()
    assert_allclose(np.exp(loss.log_expected(at(gap, s2), np.array([s2 - tau2]))), average, 1e-8)


def exact_log_loss(loss, a, s2):
    """The arcsine form of the variance, and Owen's own integral, to 30 digits."""
    with mpmath.workdps(30):
        a, s2 = mpmath.mpf(a), mpmath.mpf(s2)
        if loss is VARIANCE:
            top = mpmath.asin(s2 / (1 + s2))
            peak = -(a**2) / (1 + mpmath.sin(top))
            cuts = [top * (1 - mpmath.mpf(8) ** -k) for k in range(7)] + [top]
            area = mpmath.quad(lambda u: mpmath.exp(-(a**2) / (1 + mpmath.sin(u)) - peak), cuts) / 2
        else:
            peak = -(a**2) / 2
            cuts = [0] + [mpmath.sqrt(s2) / 8**k for k in range(6, -1, -1)]
            area = mpmath.quad(lambda x: mpmath.exp(peak * x**2) / (1 + x**2), cuts)
        return float(peak + mpmath.log(area / mpmath.pi))


@LOSSES
def test_losses_stay_accurate_far_into_the_tails(loss):
    for a, s2 in itertools.product([0, -0.01, 3, -9, -40, -1000], [1e-8, 0.01, 1, 1e4]):
        point, exact = at(a * np.sqrt(1 + s2), s2), exact_log_loss(loss, a, s2)
        assert loss.log_now(point)[0] == pytest.approx(exact, abs=1e-8, rel=1e-12)
        assert loss.log_now(point, FAST)[0] == pytest.approx(exact, abs=5e-3)


@LOSSES
def test_gain_is_the_fall_in_expected_loss(loss):
    point, before, fall = at(-0.5, 2), np.array([1.5]), np.array([0.4])
    change = np.exp(loss.log_expected(point, before)) - np.exp(
        loss.log_expected(point, before - fall)
    )
    assert_allclose(np.exp(loss.log_gain(point, before, fall)), change, rtol=1e-10)


@LOSSES
@pytest.mark.parametrize("gap", [0.7, -3.0, -60.0])
def test_partial_derivatives_match_finite_differences(loss, gap):
    def value(gap, variance, remaining):
        return loss.log_expected(at(gap, variance), np.array([remaining]))[0]

    x = np.array([gap, 1.3, 0.8])
    numeric = [(value(*x + h) - value(*x - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    analytic = loss.log_expected_partials(at(gap, 1.3), np.array([0.8]))[1:]
    assert_allclose(np.ravel(analytic), numeric, rtol=1e-5, atol=1e-6)
