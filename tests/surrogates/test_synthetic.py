"""The parts of the synthetic likelihood, each against an independent computation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from bayesabc.data.observation import Observation
from bayesabc.density.experts import conditional
from bayesabc.density.noise_law import NoiseLaw
from bayesabc.density.normal_mixture import NormalMixture, seeded_memberships
from bayesabc.density.scaling import normal_scores, standardised
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.lognormal import LogNormalLikelihood
from bayesabc.surrogates.pointwise import MAD, VARIANCE
from bayesabc.surrogates.summaries.curves import by_moments, find_curves, l_moments
from bayesabc.surrogates.summaries.regimes import propose_regime

WAVE = np.array([0, 2, 9, 30, 41, 22, 10, 4, 1, 0, 0, 0.0])


def comparison(rows):
    labels, line = list(map(str, range(rows.shape[1]))), np.arange(rows.shape[1])
    return ComparedValues(rows[1:], rows[0], labels, None, False, [line])


def test_lognormal_statistics_match_monte_carlo():
    at = LogNormalLikelihood(np.array([-2.0]), lambda: np.array([0.3]))
    sd = np.sqrt(at.variances)
    draws = np.exp(np.random.default_rng(0).normal(at.log_quantile(0.5), sd, 10**6))
    assert np.exp(at.log_mean()) == pytest.approx(draws.mean(), rel=0.005)
    assert np.exp(at.log_quantile(0.9)) == pytest.approx(np.quantile(draws, 0.9), rel=0.005)
    assert np.exp(at.log_loss(VARIANCE)) == pytest.approx(draws.var(), rel=0.02)
    assert np.exp(at.log_loss(MAD)) == pytest.approx(abs(draws - np.median(draws)).mean(), rel=0.01)


@pytest.mark.parametrize("truth", [stats.norm(), stats.gamma(2, -2), stats.t(3)])
def test_a_noise_law_takes_the_shape_of_its_residuals(truth):
    residuals, grid = truth.rvs((1, 2000), random_state=0), np.linspace(-30, 30, 6001)
    law = NoiseLaw.around(residuals)
    for _ in range(4):
        law = law.refitted(residuals, np.ones(2000))
    densities = np.exp(law.log_density(grid[None])[0])
    assert np.abs(densities - truth.pdf(grid)).sum() * 0.01 / 2 < 0.07
    centres, precisions = law.as_normal(grid[None])
    slopes = np.gradient(np.log(densities[2700:3301]), 0.01)
    assert_allclose((precisions * (centres - grid))[0, 2701:3300], slopes[1:-1], atol=0.01)


def test_a_conditioned_mixture_is_the_joint_density_over_the_marginal():
    rng, weights = np.random.default_rng(0), np.ones(200)
    rows = rng.normal(size=(200, 5)) @ rng.normal(size=(5, 5)) + rng.choice([-3, 3], (200, 1))
    mixture = NormalMixture.fit(rows, weights, seeded_memberships(rows, weights, 3, rng), 5, 10)
    covariances = np.linalg.inv(mixture.whitenings.mT @ mixture.whitenings)

    def log_density(x):
        parts = zip(mixture.means[:, : len(x)], covariances[:, : len(x), : len(x)], strict=True)
        logs = [stats.multivariate_normal.logpdf(x, *part) for part in parts]
        return special.logsumexp(logs, b=mixture.shares)

    exact = [
        [log_density(np.append(point, output)) - log_density(point) for point in rows[:4, :2]]
        for output in rows[:3, 2:]
    ]
    found = conditional(mixture, rows[:3, 2:], rows[:4, :2])
    assert_allclose(found, exact, atol=1e-8)


def test_moments_match_scipys_and_a_delay_moves_only_the_mean_time():
    times = np.repeat(np.arange(len(WAVE)), 3000 * WAVE.astype(int))
    times = times + np.random.default_rng(0).random(len(times))
    early, late = l_moments(np.array([WAVE, np.roll(WAVE, 2)]))
    assert_allclose(early, [WAVE.sum(), *stats.lmoment(times, [1, 2, 3, 4, 5])], atol=0.003)
    assert_allclose(late - early, [0, 2, 0, 0, 0, 0], atol=1e-4)


def test_curves_are_found_between_jumps_and_only_one_wave_becomes_moments():
    rng, cycle = np.random.default_rng(0), 900 + 400 * np.sin(np.arange(14))
    rows = rng.poisson([*WAVE, 20_000, *cycle], (50, 27)).astype(float)
    curves = find_curves(comparison(rows))
    assert [(curve[0], curve[-1]) for curve in curves] == [(0, 11), (13, 26)]
    moments = by_moments(comparison(rows), curves)
    assert moments.labels[15] == "total of 0 to 11"
    assert_allclose(moments.summaries[:, :16], np.c_[rows[1:, 12:], rows[1:, :12].sum(axis=1)])
    totals = comparison(rows[:, :12].cumsum(axis=1))
    assert_allclose(by_moments(totals, curves[:1]).observed, moments.observed[15:])


def test_four_values_are_a_curve_with_four_moments():
    rows = np.random.default_rng(0).poisson([20, 60, 150, 260], (50, 4)).astype(float)
    moments = by_moments(comparison(rows), find_curves(comparison(rows)))
    assert moments.summaries.shape == (49, 4)
    assert moments.labels[-1] == "skewness of 0 to 3"


def test_the_lines_of_a_table_run_down_its_columns_and_skip_gaps():
    table = pd.DataFrame({"cases": [1, 2, np.nan, 4], "deaths": [10, 20, 30, 40]})
    observation = Observation.of({"table": table, "size": 7})
    values = observation.values[observation.compared]
    assert [values[line].tolist() for line in observation.lines] == [[1, 2, 4], [10, 20, 30, 40]]


def test_a_regime_is_a_gap_that_the_parameters_do_not_explain():
    rng = np.random.default_rng(0)
    x, took_off = rng.uniform(-1, 1, 200), rng.random(200) < 0.6
    smoother = np.linalg.qr(np.column_stack([np.ones(200), x]))[0]

    def regime(values, observed):
        return propose_regime(np.append(values, observed)[:, None], smoother)

    sizes = np.where(took_off, rng.poisson(500 + 200 * x), rng.geometric(0.5, 200) - 1.0)
    assert (regime(sizes, 450) == took_off).all()
    assert (regime(sizes, 1) == ~took_off).all()
    assert regime(x + rng.normal(size=200), 1.0) is None


def test_scalings_keep_the_order_and_tame_outliers():
    values = np.append(np.sort(np.random.default_rng(0).lognormal(size=300)), 1e9)[:, None]
    for scaled in (standardised(values), normal_scores(values)):
        assert (np.diff(scaled[:, 0]) > 0).all()
        assert scaled.max() < 30
    assert abs(stats.skew(normal_scores(values)[:-1, 0])) < 0.3
