import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from support import bowl, ks_distance, quick, space_filling

from bayesabc.gp.probit import fit_probit
from bayesabc.surrogates.failures import learn_failures

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
LINE = np.linspace(-3, 3, 3001)


@pytest.mark.parametrize("noise", [0.0, 1.0], ids=["separable", "overlapping"])
def test_expectation_propagation_matches_importance_sampling(noise):
    rng = np.random.default_rng(0)
    features = 3 * np.column_stack([np.ones(25), rng.normal(size=25)])
    outcomes = features @ [0.3, 0.6] + noise * rng.normal(size=25) > 0
    draws = rng.normal(size=(200_000, 2))
    weights = special.ndtr(np.where(outcomes, 1, -1) * (draws @ features.T)).prod(axis=1)
    fit = fit_probit(features, outcomes)
    assert_allclose(fit.mean, np.average(draws, axis=0, weights=weights), atol=0.03)
    assert_allclose(fit.factor @ fit.factor.T, np.cov(draws.T, aweights=weights), rtol=0.25)


def test_random_failures_are_seldom_taken_for_a_pattern():
    rng = np.random.default_rng(0)
    models = [
        learn_failures(rng.normal(0, 0.3, (100, 2)), rng.random(100) > 0.3)[0] for _ in range(100)
    ]
    assert sum(model is not None for model in models) <= 1


def test_a_failing_region_is_found_along_one_parameter_of_five():
    points = np.random.default_rng(0).uniform(-1, 1, (60, 5))
    model = learn_failures(points, points[:, 2] < 0.4)[0]
    chances = np.exp(model.log_chance(np.outer([-0.5, 0.8], np.eye(5)[2])))
    assert chances[0] > 0.99
    assert chances[1] < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("surrogate", ["global", "focused", "summaries"])
@pytest.mark.parametrize(
    "chance",
    [lambda a: 1.0 * (a < 0.2), lambda a: special.expit(-2.5 * a)],
    ids=["sharp", "gradual"],
)
def test_the_posterior_is_the_exact_one_times_the_chance_of_success(chance, surrogate):
    def simulate(params, rng):
        if rng.random() >= chance(params["a"]):
            raise RuntimeError("diverged")
        return rng.normal(list(params.values()), 0.6) if emulated else bowl(params, rng)

    emulated = surrogate == "summaries"
    seeds = range(8 if chance(0.5) else 2)  # a gradual fall leaves one study's mean unsure by 0.15
    target = {"observed": [0, 0]} if emulated else {"threshold": 6.0}
    results = [quick(simulate, budget=250, surrogate=surrogate, seed=s, **target) for s in seeds]
    bowl_marginal = special.logsumexp(special.log_ndtr(-(LINE[:, None] ** 2) - LINE[::20] ** 2), 1)
    exact = (-(LINE**2) / 0.72 if emulated else bowl_marginal) + np.log(chance(LINE) + 1e-300)
    pooled = np.concatenate([result.sample(2000)["a"] for result in results])
    assert ks_distance(pooled, LINE, exact) < 0.13
    hopeless = [chance(result.simulations["a"][100:] - 0.3) < 0.02 for result in results]
    assert np.mean(hopeless) < 0.08


def test_doubt_about_the_chance_of_success_widens_the_interval():
    def simulate(params, rng):
        return np.nan if rng.random() < special.expit(2 * params["a"]) else 0.0

    results = [space_filling(simulate, {"a": (-3, 3)}, 60, s, threshold=1.0) for s in range(3)]
    exact = np.average(LINE, weights=special.expit(-2 * LINE))
    low, high = np.mean([result.uncertainty().interval().iloc[0] for result in results], axis=0)
    assert (low + high) / 2 == pytest.approx(exact, abs=0.3)
    assert high - low > 0.2  # the discrepancy itself leaves no doubt at all
