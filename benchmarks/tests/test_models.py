from importlib import import_module

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.models import (
    HELD_OUT,
    NAMES,
    NEED_DATA,
    RAW,
    coalescent,
    households,
    load,
    lynx_hare,
    outbreak,
    recapture,
    reference,
    wright_fisher,
)
from benchmarks.models.compiled import quantiles, stable_variate
from benchmarks.models.error import marginal_error
from benchmarks.models.experts import summarised

SELF_CONTAINED = [name for name in NAMES if name not in NEED_DATA]


@pytest.mark.parametrize("name", SELF_CONTAINED)
def test_a_model_runs_across_its_prior_and_repeats_with_a_seed(name):
    model = load(name)
    points = model.draw(50, np.random.default_rng(0))
    first, again, other = (model.simulate_each(points, np.random.default_rng(s)) for s in (1, 1, 2))
    assert first.shape == (50, *model.observed.shape)
    assert first.dtype == float
    assert np.isfinite(first).all()
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert reference.draws(name).shape[1] == len(model.prior)


@pytest.mark.parametrize("name", NAMES)
def test_independent_references_agree(name):
    assert 0 < marginal_error(*reference.replicates(name)) <= 0.05


@pytest.mark.parametrize(("name", "advice"), [("toads", "toad_real.csv"), ("toad", "Choose from")])
def test_a_model_that_cannot_load_says_why(name, advice):
    with pytest.raises(ValueError, match=advice):
        load(name)


def test_prior_draws_fill_the_constraint():
    first, second = load("ma2").draw(4000, np.random.default_rng(0)).T
    assert (second > np.abs(first) - 1).all()
    assert (first.mean(), second.mean()) == pytest.approx((0, 1 / 3), abs=0.04)


def test_marginal_error_matches_the_binned_normal_distributions():
    rng = np.random.default_rng(0)
    edges = [-np.inf, *np.linspace(*stats.norm.ppf([0.005, 0.995]), 13), np.inf]
    means, sds = [0.5, 0.0], [1.0, 3.0]
    gaps = [
        np.diff(stats.norm.cdf(edges, mean, sd) - stats.norm.cdf(edges))
        for mean, sd in zip(means, sds, strict=True)
    ]
    error = marginal_error(rng.normal(means, sds, (200_000, 2)), rng.normal(size=(300_000, 2)))
    assert error == pytest.approx(np.abs(gaps).sum(axis=1).mean() / 2, abs=0.004)


def test_the_households_reference_matches_quadrature():
    rng, axis = np.random.default_rng(0), (np.arange(1000) + 0.5) / 1000
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weights = np.exp((logs := households.log_likelihood(grid)) - logs.max())
    exact = rng.choice(grid, 100_000, p=weights / weights.sum())
    exact += rng.uniform(-0.0005, 0.0005, exact.shape)
    assert marginal_error(reference.draws("households"), exact) < 0.03


def test_the_lynx_and_hare_curves_solve_their_equations():
    alpha, beta, gamma, delta, *start = point = reference.draws("lynx_hare").mean(axis=0)
    solution = integrate.solve_ivp(
        lambda _, y: [(alpha - beta * y[1]) * y[0], (delta * y[0] - gamma) * y[1]],
        (0, 20),
        start,
        t_eval=np.arange(21),
        rtol=1e-9,
    )
    assert lynx_hare.log_curves(point) == pytest.approx(np.log(solution.y).ravel(), abs=0.005)


def test_the_coalescent_without_growth_has_the_classical_means():
    rng, theta, earlier = np.random.default_rng(0), 5.0, np.arange(coalescent.SEQUENCES)
    runs = [coalescent.simulate({"theta": theta, "growth": 1e-6}, rng) for _ in range(10_000)]
    watterson, ewens = theta * (1 / earlier[1:]).sum(), (theta / (theta + earlier)).sum()
    assert np.mean(runs, axis=0) == pytest.approx([watterson, theta, theta, ewens], rel=0.025)


def test_stable_variates_have_scipys_quantiles():
    rng, levels, alpha, beta = np.random.default_rng(0), (0.1, 0.5, 0.9), 1.4, 0.6
    sample = np.array([stable_variate(alpha, beta, rng) for _ in range(20_000)])
    shift = beta * np.tan(np.pi * alpha / 2)  # from the S0 form to SciPy's S1
    found = stats.levy_stable.cdf(quantiles(sample, levels) + shift, alpha, beta)
    assert found == pytest.approx(levels, abs=0.01)


def test_the_outbreaks_particle_filter_estimates_how_often_the_reports_occur():
    rng, reports = np.random.default_rng(0), np.array([1.0, 1.0])
    model, points = load("outbreak"), np.tile([1.3, 7.0, 0.6], (40_000, 1))
    frequency = (model.simulate_each(points, rng)[:, :2] == reports).all(axis=1).mean()
    estimates = np.exp(outbreak.estimate_log_likelihood(reports, points[:2000], rng))
    assert estimates.mean() == pytest.approx(frequency, rel=0.1)


def test_the_wright_fisher_particle_filter_estimates_how_often_the_counts_occur():
    rng, counts = np.random.default_rng(0), np.array([1.0, 0.0, 0.0])
    model, points = load("wright_fisher"), np.tile([0.1, 60.0, 0.02], (5000, 1))
    frequency = (model.simulate_each(points, rng)[:, :3] == counts).all(axis=1).mean()
    estimates = np.exp(wright_fisher.estimate_log_likelihood(counts, points[:1000], rng))
    assert estimates.mean() == pytest.approx(frequency, rel=0.15)


def test_the_recapture_reference_matches_weighted_prior_draws():
    rng, model = np.random.default_rng(0), load("recapture")
    points = model.draw(500_000, rng)
    weights = np.exp((logs := model.log_likelihood(points)) - logs.max())
    exact = rng.choice(points, 100_000, p=weights / weights.sum())
    assert marginal_error(reference.draws("recapture"), exact) < 0.03


def test_the_recapture_likelihood_says_how_often_the_counts_occur():
    rng, model, points = np.random.default_rng(0), load("recapture"), np.array([[0.6, 0.4, 0.02]])
    runs = model.simulate_each(points.repeat(20_000, axis=0), rng)
    for counts, orderings in ((np.zeros(10), 1), (np.eye(10)[0], recapture.RELEASED)):
        chance = orderings * np.exp(recapture.log_likelihood(counts, points)[0])
        assert (runs == counts).all(axis=1).mean() == pytest.approx(chance, rel=0.1)


@pytest.mark.parametrize("name", RAW + HELD_OUT)
def test_a_likelihood_is_that_of_its_simulator(name):
    """Over outputs simulated at one point, the ratio of likelihoods at any other averages one."""
    model, draws, rng = load(name), reference.draws(name), np.random.default_rng(0)
    centre = np.median(draws, axis=0)
    points = np.vstack([centre, centre + 0.3 * np.diag(stats.iqr(draws, axis=0))])
    log_likelihood = import_module(f"benchmarks.models.{name}").log_likelihood
    outputs = model.simulate_each(points[:1].repeat(300, axis=0), rng)
    logs = np.array([log_likelihood(output, points) for output in outputs])
    ratios = np.exp(logs[:, 1:] - logs[:, :1])
    assert (np.abs(ratios.mean(axis=0) - 1) < 4 * stats.sem(ratios)).all()
    assert ratios.std(axis=0).min() > 0.1


@pytest.mark.parametrize("name", HELD_OUT)
def test_an_experts_summaries_are_finite_over_the_prior(name):
    model, rng = summarised(load(name)), np.random.default_rng(0)
    assert np.isfinite(model.simulate_each(model.draw(300, rng), rng)).all()
