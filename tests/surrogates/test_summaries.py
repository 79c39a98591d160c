import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import SQUARE, codes, ks_distance, quick, space_filling

from bayesabc import Study
from bayesabc.acquisition import Request, choose
from bayesabc.density.variance_function import VarianceFunction
from bayesabc.emulation.noisy.columns import Columns
from bayesabc.emulation.noisy.whitening import Whitening
from bayesabc.surrogates.pointwise import ALL, MAD, VARIANCE
from bayesabc.surrogates.summaries.gaussian.likelihood import GaussianLikelihood
from bayesabc.surrogates.summaries.gaussian.region import AcceptanceRegion

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
LINE = np.linspace(-3, 3, 3001)
GAPS, VARIANCES, NOISES = np.array([[[0.5, -1.2, 0.1]], [[0.4, 0.2, 1.0]], [[1.0, 0.5, 2.0]]])


def linear(params, rng):
    return rng.normal([params["a"], params["b"], params["a"] + params["b"]], 0.3)


def likelihoods(gaps, variances=0):
    return stats.norm.pdf(gaps, 0, np.sqrt(NOISES + variances)).prod(axis=1)


def test_pointwise_statistics_match_monte_carlo():
    at = GaussianLikelihood(GAPS, VARIANCES, NOISES, np.log(likelihoods(GAPS, VARIANCES)))
    rng = np.random.default_rng(0)
    draws = likelihoods(rng.normal(GAPS, np.sqrt(VARIANCES), (400_000, 3)))
    for level in (0.1, 0.5, 0.9):
        assert np.exp(at.log_quantile(level)) == pytest.approx(np.quantile(draws, level), rel=0.03)
    assert np.exp(at.log_mean()) == pytest.approx(draws.mean(), rel=0.01)
    assert np.exp(at.log_loss(VARIANCE)) == pytest.approx(draws.var(), rel=0.01)
    assert np.exp(at.log_loss(MAD)) == pytest.approx(
        np.abs(draws - np.median(draws)).mean(), rel=0.03
    )

    def settled(share):
        """The variance of the mean likelihood once runs have revealed this share of the GP's."""
        means = rng.normal(GAPS, np.sqrt(share * VARIANCES), (400_000, 3))
        return likelihoods(means, (1 - share) * VARIANCES).var()

    gain = np.exp(at.log_gain(VARIANCE, 0.7 * ALL, 0.4 * ALL))
    assert gain == pytest.approx(settled(0.7) - settled(0.3), rel=0.02)


@pytest.mark.parametrize(
    ("squared_radius", "misfit_sd"), [(0.3, 0), (3.0, 0), (4.62, 0), (12.0, 0), (1.0, 0.5)]
)
def test_chance_of_landing_in_a_region_matches_monte_carlo(squared_radius, misfit_sd):
    region, rng = (
        AcceptanceRegion(
            np.eye(3), np.zeros(3), np.array([1.0, 1.5, 0.2]), squared_radius, misfit_sd, 1.0
        ),
        np.random.default_rng(0),
    )
    sums = rng.normal(GAPS, np.sqrt(NOISES), (2_000_000, 3)) ** 2 @ region.weights
    log_chance, variances = region.chance(GAPS, NOISES)
    exact = np.mean(sums + misfit_sd * rng.normal(size=len(sums)) < squared_radius)
    assert np.exp(log_chance[0]) == pytest.approx(exact, rel=0.07)
    slope = (region.chance(np.add(GAPS, [0, 1e-3, 0]), NOISES)[0] - log_chance) / 1e-3
    assert slope[0] == pytest.approx(-GAPS[0, 1] / variances[0, 1], rel=0.25)


def test_whitening_keeps_a_tiny_eigenvalue_and_survives_more_summaries_than_runs():
    rng = np.random.default_rng(0)
    root = np.array([[1, 1e3, 0], [0, 1.0, 0], [0, 0, 1e-4]])
    whitened = root @ Whitening.of(rng.normal(size=(400, 3)) @ root).matrix
    assert_allclose(whitened.T @ whitened, np.eye(3), atol=0.25)
    strengths = np.linalg.svdvals(Whitening.of(rng.normal(size=(60, 150))).matrix)
    assert 0.6 < strengths.min() < strengths.max() < 1.6


def test_whitening_within_the_span_of_the_runs_is_that_of_all_the_outputs():
    rng = np.random.default_rng(0)
    runs = rng.normal(size=(50, 120)).cumsum(axis=1) * rng.uniform(0.1, 10, 120)
    whole, within = Whitening.of(runs[:30]), Whitening.of(runs[:30], runs)
    assert within.matrix.shape == (120, 50)
    products = runs @ whole.matrix @ (runs @ whole.matrix).T
    assert_allclose(runs @ within.matrix @ (runs @ within.matrix).T, products, atol=1e-6)
    assert_allclose(runs @ within.precision() @ runs.T, products, atol=1e-6)
    assert_allclose(runs @ within.matrix @ within.inverse, runs, atol=1e-6)
    draws = rng.normal(size=(20_000, 50)) @ within.inverse + within.beyond_span(20_000, rng)
    assert_allclose(np.cov((draws @ whole.matrix).T), np.eye(120), atol=0.05)


def test_a_variance_function_finds_the_slopes_that_are_there_and_no_others():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (1500, 2))
    variances = np.exp(np.column_stack([1.5 * points[:, 0], 0 * points[:, 0], points[:, 1] ** 2]))
    variance_function = VarianceFunction.fit(points, rng.normal(0, np.sqrt(variances)), degree=2)
    assert np.abs(np.log(variance_function.variances(points) / variances)).mean() < 0.08


def test_columns_drop_what_is_implied_and_can_restore_it():
    x, y = np.random.default_rng(0).lognormal(size=(2, 60))
    summaries = np.column_stack([x, 0 * x + 7, 1e6 * y, -2 * x, x + y, np.log(y)])
    columns = Columns.of(summaries, summaries[0])
    assert len(columns.kept) <= 3
    bent = columns.with_powers(np.zeros(len(columns.kept)))
    assert (bent.powers == 0).any()
    assert_allclose(bent.restore(bent.values), summaries, rtol=5e-3, atol=5e-3)


def test_restored_counts_can_be_made_whole():
    counts = 5 * np.random.default_rng(0).poisson([8, 30], (80, 2)).astype(float)
    columns = Columns.of(counts, counts[0])
    assert np.abs(columns.restore(columns.values) - counts).max() > 1
    assert np.isclose(columns.restore(columns.values, whole=True), counts).mean() > 0.97


def test_correlated_noise_is_used():
    def simulate(params, rng):
        shared = 3 * rng.normal()
        return [params["a"] + shared + 0.2 * rng.normal(), shared]

    draws = quick(simulate, {"a": (-3, 3)}, 100, observed=[2.5, 2.0]).sample(4000)["a"]
    assert ks_distance(draws, LINE, stats.norm.logpdf(LINE, 0.5, 0.2)) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("power", [1, 2])
def test_a_threshold_gives_the_abc_posterior_of_the_users_distance(power):
    def distance(simulated, observed):
        return abs(simulated["used"] - observed["used"]) ** power

    def simulate(params, rng):
        return {"used": rng.normal(params["a"], 0.15), "ignored": rng.normal(params["a"], 0.01)}

    options = {"observed": {"used": 0.5, "ignored": 0.5}, "distance": distance}
    options["threshold"] = 1.2**power
    results = [quick(simulate, {"a": (-3, 3)}, 100, seed=seed, **options) for seed in (1, 2, 3)]
    exact = special.ndtr((1.7 - LINE) / 0.15) - special.ndtr((-0.7 - LINE) / 0.15)
    assert "summaries" in [result.surrogate for result in results]
    logs = np.log(exact + 1e-300)
    assert np.median([ks_distance(each.sample(4000)["a"], LINE, logs) for each in results]) < 0.04
    assert results[0].with_threshold(None).surrogate != "summaries"


@pytest.mark.slow
@pytest.mark.long
def test_intervals_hold_the_exact_mean_about_as_often_as_they_claim():
    held = []
    for seed in range(40):
        result = space_filling(linear, SQUARE, 60, seed, observed=[1.0, -0.5, 0.2])
        low, high = result.uncertainty(200, nodes=900).interval(0.8).to_numpy().T
        held += list((low <= [0.9, -0.6]) & (high >= [0.9, -0.6]))
    assert 0.7 <= np.mean(held) <= 0.95


@pytest.mark.slow
def test_a_threshold_on_noise_with_two_modes_draws_a_finding_and_on_gaussian_noise_none():
    def simulate(params, rng):
        return [params["a"] + rng.choice([-1, 1]) + 0.1 * rng.normal()]

    for seed in (1, 2, 3):
        result = quick(simulate, {"a": (-3, 3)}, 150, observed=[0.0], threshold=0.2, seed=seed)
        # Some seeds give the summaries up, and then the discrepancy's own checks speak.
        assert codes(result) & {
            "summaries_not_gaussian",
            "residuals_not_gaussian",
            "residual_spread",
        }
        assert "summaries_not_gaussian" in codes(result.with_surrogate("summaries"))
    assert codes(quick(linear, budget=150, observed=[1.0, -0.5, 0.2], threshold=1.5)) == set()


@pytest.mark.slow
@pytest.mark.parametrize("surrogate", ["summaries", "focused"])
@pytest.mark.usefixtures("rough_table")
def test_the_summary_that_cannot_be_reproduced_is_named(surrogate):
    def simulate(params, rng):
        return dict(zip("xyz", linear(params, rng), strict=True)) | {"odd": rng.normal(), "k": 1}

    def message(**changes):
        observed = {"x": 1, "y": 1, "z": 2, "odd": 0, "k": 1} | changes
        findings = quick(simulate, budget=80, observed=observed, surrogate=surrogate).diagnose()
        return "".join(f.message for f in findings if f.code == "summaries_not_reproduced")

    assert message() == ""
    assert "`odd` is observed at 9" in (text := message(odd=9))
    assert "`x`" not in text
    assert "`k` is observed at 2" in message(k=2)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["eiv", "maxv", "lcb", "rand", "eimad"])
def test_every_rule_works_under_auto(rule):
    result = quick(linear, budget=80, observed=[1.0, -0.5, 0.2], acquisition=rule)
    assert_allclose(result.sample(2000).mean(), [0.9, -0.6], atol=0.15)


def test_what_the_surrogate_cannot_do_is_refused():
    with pytest.raises(ValueError, match="does not support"):
        Study(SQUARE, observed=[0], surrogate="summaries", acquisition="eimad")
    with pytest.raises(ValueError, match="needs `observed`"):
        Study(SQUARE, surrogate="summaries")
    with pytest.raises(ValueError, match="nothing to emulate"):
        quick(lambda params, rng: [1.0], observed=[1.0], surrogate="summaries")
    assert quick(lambda params, rng: [1.0], observed=[1.0]).surrogate != "summaries"


@pytest.mark.parametrize("surrogate", ["summaries", "focused"])
def test_pending_runs_turn_the_next_one_elsewhere(surrogate):
    belief = space_filling(
        linear, SQUARE, 14, observed=[1, -0.5, 0.2], surrogate=surrogate
    )._fitted.belief

    def following(pending):
        return choose("eiv", belief, Request(pending, 20, 1, True), np.random.default_rng(0))

    first = following(np.empty((0, 2)))
    assert np.linalg.norm(following(np.repeat(first + 1e-6, 10, axis=0)) - first) > 0.05


def test_noiseless_summaries_pin_the_parameters():
    result = quick(lambda p, rng: [p["a"] + p["b"], np.tanh(p["b"])], budget=60, observed=[1, 0.5])
    assert_allclose(result.summary()["mean"], [1 - np.arctanh(0.5), np.arctanh(0.5)], atol=0.02)
