import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import SQUARE, bowl, quick, space_filling

from bayesabc import ReliabilityWarning, Uncertainty
from bayesabc.gp.kernels import KERNELS
from bayesabc.posterior.run_checks import check_resolution
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.sampling.nodes import Nodes
from bayesabc.sampling.weights import normalise
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.protocol import Task


@pytest.fixture(scope="module", params=[1, 2, 3], ids=["line", "grid", "importance"])
def result(request):
    prior = dict(list({"z": (-2, 2), "a": (-1, 3), "m": (-2, 2)}.items())[: request.param])
    return space_filling(bowl, prior, 50, threshold=7.0, surrogate="global")


def brute_force(result):
    """3,000 posteriors as weights on an even grid, from the full GP covariance, and the grid."""
    belief, dimension = result._fitted.belief, len(result.names)
    lines = {1: 200, 2: 30, 3: 11}[dimension]
    line = (2 * np.arange(lines) + 1) / lines - 1
    points = np.stack(np.meshgrid(*[line] * dimension), axis=-1).reshape(-1, dimension)
    at = belief.surrogate.process.predict(points)
    factor = np.linalg.cholesky(
        belief.surrogate.process.between(at, at) + 1e-9 * np.eye(len(points))
    )
    paths = at.mean + np.random.default_rng(0).normal(size=(3000, len(points))) @ factor.T
    weights = special.ndtr((belief.surrogate.level - paths) / np.sqrt(belief.surrogate.noise))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights, belief.prior.space.to_values(points)


def moments(weights, values):
    return weights @ values, np.sqrt(weights @ values**2 - (weights @ values) ** 2)


def test_moments_match_a_brute_force_propagation(result):
    uncertainty = result.uncertainty(hyperparameters="map")
    weights, values = brute_force(result)
    means, sds = moments(weights, values)
    for ours, exact in ((uncertainty.mean, means), (uncertainty.sd, sds)):
        assert ours.shape == (2000, len(result.names))
        assert tuple(ours) == result.names
        assert_allclose(ours.mean(), exact.mean(axis=0), atol=0.025)
        assert_allclose(ours.std(), exact.std(axis=0), rtol=0.1)

    doubt = uncertainty.doubt()
    assert_allclose(doubt["width"], sds.std(axis=0) / np.median(sds, axis=0), rtol=0.1)
    for name, column in zip(result.names, values.T, strict=True):
        marginals = weights @ (column[:, None] == np.unique(column))
        distances = np.abs(marginals - marginals.mean(axis=0)).sum(axis=1) / 2
        assert doubt["mass"][name] == pytest.approx(distances.mean(), rel=0.1)


def gaussians(shifts=0.0, sds=1.0, prior=(-8, 8)):
    """Sampled posteriors of one parameter that are normal curves."""
    prior, points = Prior({"a": prior}), np.linspace(-1, 1, 2001)[1:-1, None]
    values = prior.space.to_values(points)
    weights = normalise(stats.norm.logpdf(values, shifts, sds).T)
    return Uncertainty(prior, Nodes(points, np.zeros(1999), np.zeros(1999)), weights)


SCORES = special.ndtri((np.arange(400) + 0.5) / 400)


@pytest.mark.parametrize(
    ("options", "is_settled"),
    [
        ({"shifts": 0.35 * SCORES}, True),
        ({"shifts": 0.5 * SCORES}, False),
        ({"sds": np.exp(0.25 * SCORES)}, True),
        ({"sds": np.exp(0.45 * SCORES)}, False),  # though every mean is the same
    ],
)
def test_doubt_about_the_place_or_the_width_means_too_small_a_budget(options, is_settled):
    findings = list(check_resolution(gaussians(**options)))
    assert [finding.code for finding in findings] == ([] if is_settled else ["budget_too_small"])


def test_doubt_about_an_integer_is_that_of_its_probabilities():
    """One value holds most of the mass, so that many deciles fall on it."""
    shifts, integers = 0.25 * SCORES, np.arange(-3, 4)
    chances = normalise(stats.norm.logpdf(integers, shifts[:, None], 0.3))
    exact = np.abs(chances - chances.mean(axis=0)).sum(axis=1).mean() / 2
    doubt = gaussians(shifts, 0.3, stats.randint(-3, 4)).doubt()
    assert doubt["mass"]["a"] == pytest.approx(exact, rel=0.02)


def test_summary_shows_the_interval_of_the_sampled_means(result):
    quantiles = result.uncertainty().mean.quantile([0.025, 0.975]).T
    assert_allclose(result.summary()[["mean_low", "mean_high"]], quantiles)


def test_expectation_takes_vectorised_and_scalar_functions(result):
    uncertainty = result.uncertainty()
    second_moment = uncertainty.mean["z"] ** 2 + uncertainty.sd["z"] ** 2
    assert_allclose(uncertainty.expectation(lambda p: p.z**2), second_moment)
    assert_allclose(uncertainty.expectation(lambda p: math.pow(p["z"], 2)), second_moment)
    assert_allclose(uncertainty.expectation(lambda p: 1), 1)
    with pytest.raises(ValueError, match="one finite number"):
        uncertainty.expectation(lambda p: math.nan)


def test_marginal_bands_are_densities_with_the_right_moments(result):
    uncertainty = result.uncertainty()
    for name in result.names:
        band = uncertainty.marginal(name)
        x = band.index.to_numpy()
        assert np.trapezoid(band["mean"], x) == pytest.approx(1, abs=0.02)
        mean = np.trapezoid(x * band["mean"], x)
        assert mean == pytest.approx(uncertainty.mean[name].mean(), abs=0.02)
        assert ((band["low"] <= band["median"]) & (band["median"] <= band["high"])).all()
        inner = uncertainty.marginal(name, level=0.5)
        assert (inner["high"] - inner["low"]).sum() < 0.5 * (band["high"] - band["low"]).sum()


def test_marginal_band_is_in_the_users_units_under_a_log_prior():
    result = space_filling(
        lambda p, rng: rng.normal(), {"x": stats.loguniform(1, 100)}, 20, threshold=9.0
    )
    band = result.uncertainty(200).marginal("x")
    assert_allclose(band["median"], stats.loguniform(1, 100).pdf(band.index), rtol=0.01)


@pytest.mark.slow
def test_hyperparameter_draws_match_importance_sampling_from_their_prior():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (12, 1))
    values, kernel = np.sin(4 * points[:, 0]) + rng.normal(0, 0.4, 12), KERNELS["matern52"]
    surrogate = fit_global(Task(RunTable(points, values), np.array([[-1, 1]]), kernel, None))
    drawn = [np.log(gp.runs.noise[0]) / 2 for gp in surrogate.alternatives(800, rng)]

    posterior = surrogate.posterior
    prior = stats.norm(posterior.prior_means, posterior.prior_sds)
    proposals = prior.rvs((20_000, 3), rng)
    logs = np.array([posterior.log_density(psi) for psi in proposals]) - prior.logpdf(
        proposals
    ).sum(1)
    exact = rng.choice(proposals[:, 2], 5000, p=special.softmax(logs))
    assert stats.ks_2samp(drawn, exact).statistic < 0.08


def test_uncertain_hyperparameters_widen_the_intervals_of_a_short_run():
    widths = {"sample": [], "map": []}
    for seed in range(6):
        result = space_filling(bowl, SQUARE, 14, seed, threshold=8.0, surrogate="global")
        for choice, found in widths.items():
            found.append(
                result.uncertainty(1000, nodes=900, hyperparameters=choice).mean.std().mean()
            )
    assert np.mean(widths["sample"]) > 1.1 * np.mean(widths["map"])


@pytest.mark.slow
def test_intervals_hold_the_exact_mean_about_as_often_as_they_claim():
    line, held = np.linspace(-0.5, 3, 3501), []
    exact = np.average(line, weights=special.ndtr(-(line**2)))
    for seed in range(60):
        result = space_filling(bowl, {"a": (-0.5, 3)}, 40, seed, threshold=6.0, surrogate="global")
        low, high = result.uncertainty(300, nodes=100).interval(0.8).iloc[0]
        held.append(low <= exact <= high)
    assert 0.66 <= np.mean(held) <= 0.94


def test_too_few_nodes_draw_a_warning():
    result = space_filling(bowl, dict.fromkeys("abc", (-2, 2)), 50, threshold=7.0)
    with pytest.warns(ReliabilityWarning, match="effective sample size"):
        uncertainty = result.uncertainty(50, nodes=60)
    assert uncertainty.ess.shape == (50,)
    assert (uncertainty.ess <= 60).all()


@pytest.mark.slow
def test_quick_stages_agree_with_full_fits():
    def simulate(params, rng):
        return np.array([params["a"], params["b"], params["a"]]) + rng.standard_t(4, 3) / 2

    prior = dict.fromkeys("ab", (-2, 2))
    fitted = space_filling(simulate, prior, 200, observed=np.zeros(3))._fitted
    full, rough = (fitted.history([60, 120], quick) for quick in (False, True))
    widths, rough_widths = (table["mean_high"] - table["mean_low"] for table in (full, rough))
    assert ((rough["mean"] - full["mean"]).abs() < widths / 2).all()
    assert (rough_widths / widths).between(0.5, 2).all()


def test_history_narrows_and_ends_at_the_summary():
    result = quick(prior={"a": (-3, 3)}, budget=160, threshold=6.0)
    history = result.history(3)
    assert history["simulations"].tolist() == [16, 51, 160]
    widths = history["mean_high"] - history["mean_low"]
    assert widths[2] < 0.5 * widths[0]
    assert history["mean_low"][2] == result.summary()["mean_low"]["a"]
