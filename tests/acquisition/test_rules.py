import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from support import conditioned, differences, random_belief

from bayesabc.acquisition import RULES, Request, choose
from bayesabc.acquisition.confidence_bound import ConfidenceBound, exploration
from bayesabc.acquisition.integrated import IntegratedGain
from bayesabc.acquisition.largest_loss import LargestLoss
from bayesabc.acquisition.pool import Pool
from bayesabc.sampling.grid import Grid
from bayesabc.sampling.nodes import Nodes
from bayesabc.surrogates.owen import PRECISE
from bayesabc.surrogates.pointwise import MAD, VARIANCE

LOSSES = pytest.mark.parametrize("loss", [VARIANCE, MAD], ids=["variance", "mad"])
SEEDS = st.integers(0, 10_000)
NONE_PENDING = np.empty(0)


def even_grid(dimension, lines):
    return Grid([np.linspace(-1, 1, lines + 1)] * dimension)


def on_even_grid(loss, belief, lines=20):
    grid = even_grid(belief.prior.dimension, lines)
    nodes = Nodes(grid.midpoints, grid.log_volumes, np.zeros(len(grid.midpoints)))
    return IntegratedGain.over(loss, belief, nodes, grid.midpoints[:50], PRECISE)


def log_expected_risk(criterion):
    expected = criterion.loss.log_expected(criterion.present, criterion.nodes.variance)
    return special.logsumexp(criterion.log_weights + expected)


@LOSSES
def test_expected_risk_matches_monte_carlo_over_refits(loss):
    """Simulate the batch's results, refit, and measure the loss on draws of the refitted GP."""
    belief, rng = random_belief(0, dimension=1, size=8), np.random.default_rng(0)
    process, batch, nodes = (
        belief.surrogate.process,
        np.array([[-0.3], [0.1]]),
        even_grid(1, 20).midpoints,
    )
    known, noise = process.values, belief.surrogate.noise
    at = process.predict(batch)
    future = stats.qmc.MultivariateNormalQMC(
        at.mean, process.between(at, at) + noise * np.eye(2), rng=rng
    )
    shocks, risks = special.ndtri((np.arange(1000) + 0.5) / 1000)[:, None], []
    for results in future.random(512):
        points, values = np.vstack([process.points, batch]), np.append(known, results)
        mean, variance = conditioned(process.prior, points, values).moments(nodes)
        draws = 0.5 * special.ndtr(
            (belief.surrogate.level - mean - np.sqrt(variance) * shocks) / np.sqrt(noise)
        )
        spread = draws.var(0) if loss is VARIANCE else np.abs(draws - np.median(draws, 0)).mean(0)
        risks.append(2 * spread.mean())

    criterion = on_even_grid(loss, belief).after(batch[0]).after(batch[1])
    assert np.exp(log_expected_risk(criterion)) == pytest.approx(np.mean(risks), rel=0.015)


@LOSSES
@given(seed=SEEDS, threshold=st.floats(-5, 10))
def test_expected_risk_never_rises_and_falls_by_the_gain(loss, seed, threshold):
    criterion = on_even_grid(loss, random_belief(seed, threshold=threshold), lines=10)
    for point in np.random.default_rng(seed).uniform(-1, 1, (4, 2)):
        before, gain = log_expected_risk(criterion), criterion.evaluate(point[None])[0][0]
        criterion = criterion.after(point)
        assert log_expected_risk(criterion) <= before + 1e-12
        assert np.logaddexp(log_expected_risk(criterion), gain) == pytest.approx(before, abs=1e-6)


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern52"])
@pytest.mark.parametrize(
    "start",
    [
        lambda belief, rng: on_even_grid(VARIANCE, belief),
        lambda belief, rng: on_even_grid(MAD, belief),
        lambda belief, rng: LargestLoss.start(VARIANCE, belief, rng),
        lambda belief, rng: LargestLoss.start(MAD, belief, rng),
        ConfidenceBound.start,
    ],
    ids=["eiv", "eimad", "maxv", "maxmad", "lcb"],
)
def test_gradients_match_finite_differences(start, kernel):
    rng = np.random.default_rng(0)
    belief = random_belief(1, prior={"a": (0, 1), "b": stats.norm()}, threshold=3.0, kernel=kernel)
    criterion = start(belief, rng).after(np.array([-0.2, 0.1]))
    points = rng.uniform(-0.9, 0.9, (5, 2))
    numeric = differences(lambda x: criterion.evaluate(x)[0], points)
    assert_allclose(criterion.evaluate(points)[1], numeric, rtol=1e-4, atol=1e-4)


@given(seed=SEEDS, threshold=st.floats(-5, 7))
def test_lcb_point_maximises_the_matching_quantile_at_any_threshold(seed, threshold):
    belief = random_belief(seed, dimension=1, threshold=threshold)
    chosen = RULES["lcb"].by_gradient(belief, NONE_PENDING, 1, np.random.default_rng(seed))
    points = np.vstack([chosen, even_grid(1, 2000).midpoints])
    beta = exploration(15, 1)
    mean, variance = belief.surrogate.process.moments(points)
    bound = mean - beta * np.sqrt(variance)
    quantile = belief.surrogate.pointwise(points).log_quantile(special.ndtr(beta))
    assert bound[0] <= bound.min() + 1e-3
    assert np.mean(quantile[1:] > quantile[0]) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize(("name", "loss"), [("eiv", VARIANCE), ("eimad", MAD)])
@pytest.mark.parametrize(("dimension", "lines"), [(2, 30), (3, 12)])
def test_each_point_of_a_batch_is_near_the_exhaustive_optimum(name, loss, dimension, lines):
    belief = random_belief(2, dimension, size=30)
    exact, rivals = on_even_grid(loss, belief, lines), even_grid(dimension, lines // 2).midpoints
    for point in RULES[name].by_gradient(belief, NONE_PENDING, 3, np.random.default_rng(0)):
        assert exact.evaluate(point[None])[0][0] > exact.evaluate(rivals)[0].max() - 0.1
        exact = exact.after(point)


@pytest.mark.parametrize(("name", "loss"), [("maxv", VARIANCE), ("maxmad", MAD)])
def test_pointwise_rules_maximise_the_loss_of_a_refit(name, loss):
    belief = random_belief(3)
    first, second = RULES[name].by_gradient(belief, NONE_PENDING, 2, np.random.default_rng(0))
    process, points = (
        belief.surrogate.process,
        np.vstack([first, second, even_grid(2, 80).midpoints]),
    )
    extended = np.vstack([process.points, first])
    refit = conditioned(process.prior, extended, np.zeros(16))
    now = loss.log_now(belief.surrogate.pointwise(points))
    later = loss.log_expected(belief.surrogate.pointwise(points), refit.moments(points)[1])
    assert now[0] > now.max() - 0.01
    assert later[1] > later.max() - 0.01


@pytest.mark.parametrize("name", ["eiv", "eimad", "maxv", "maxmad", "lcb"])
def test_pending_points_count_as_the_start_of_the_batch(name):
    belief = random_belief(4)
    batch = RULES[name].by_gradient(belief, NONE_PENDING, 3, np.random.default_rng(0))
    assert_allclose(
        RULES[name].by_gradient(belief, batch[:2], 1, np.random.default_rng(0))[0], batch[2]
    )
    assert np.ptp(batch, axis=0).max() > 0.05


def test_rand_draws_from_the_prior():
    points = choose(
        "rand", random_belief(0), Request(NONE_PENDING, 0, 2000, True), np.random.default_rng(0)
    )
    assert stats.kstest(points.ravel(), stats.uniform(-1, 2).cdf).pvalue > 0.01


def test_a_strict_design_moves_its_aim_only_for_a_hopeless_threshold():
    usual, hopeless = (random_belief(0, threshold=level).surrogate for level in (3.0, -500.0))
    assert usual.aimed(soft=False).level == usual.level
    assert hopeless.level < hopeless.aimed(soft=False).level < usual.level


def test_a_soft_design_waits_for_runs_that_confirm_the_noise_at_the_peak():
    early, late = (random_belief(0, 1, size, threshold=3.0).surrogate for size in (8, 200))
    assert early.aimed(soft=True).level == early.aimed(soft=False).level
    best = late.aimed(soft=True).pointwise(late.process.points).log_mean().max()
    assert np.exp(best) == pytest.approx(0.4, abs=0.01)


@LOSSES
def test_a_pool_scores_its_points_as_the_gradient_criterion_does(loss):
    belief, grid = random_belief(2, size=30), even_grid(2, 20)
    pool, exact = Pool(loss, belief, grid.midpoints, grid.log_volumes), on_even_grid(loss, belief)
    for _ in range(3):
        scores, expected = pool.integrated_gains(), exact.score(grid.midpoints)
        best = int(scores.argmax())
        assert scores[best] == pytest.approx(expected[best], abs=0.01)
        assert scores[best] > expected[pool.available].max() - 0.02
        pool.take(best)
        exact = exact.after(grid.midpoints[best])
