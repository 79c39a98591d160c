from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import SQUARE, ks_distance, quick, space_filling

from bayesabc.surrogates.summaries.gaussian.bootstrap import ResidualBootstrap
from bayesabc.surrogates.summaries.gaussian.bootstrapped import BootstrapSurrogate
from bayesabc.surrogates.summaries.gaussian.smooth_chance import SmoothChance

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
MEANS = np.random.default_rng(0).normal(size=(300, 2)) * [2.0, 0.7] + [1.0, -0.5]
OBSERVED, LINE = np.array([0.5, -1.0, 0.5]), np.linspace(-3, 3, 601)


def in_disc(radius, means=MEANS):
    """The exact chance that tilted means plus standard normal noise land in a disc."""
    return stats.ncx2.cdf(radius**2, 2, (((means - [0.5, 0]) @ [[1, 0.5], [0, 2]]) ** 2).sum(1))


def noisy(params, rng):
    return rng.normal([params["a"], params["b"], params["a"]], 0.3)


def largest_gap(simulated, observed):
    return np.abs(simulated - observed).max(axis=-1)


def in_box(a, b, half):
    gaps = np.stack(np.broadcast_arrays(a, b, a), axis=-1) - OBSERVED
    return (special.ndtr((half - gaps) / 0.3) - special.ndtr((-half - gaps) / 0.3)).prod(axis=-1)


@cache
def boxed(size, threshold, seed=1):
    options = {"observed": OBSERVED, "distance": largest_gap, "threshold": threshold}
    return space_filling(noisy, SQUARE, size, seed, **options)


@pytest.mark.parametrize("radius", [0.4, 3.0])
def test_a_smooth_chance_recovers_a_bell_and_a_plateau(radius):
    elsewhere = MEANS[:50] + 0.3
    fitted, exact = (
        SmoothChance.fit(MEANS, in_disc(radius)).chances(elsewhere),
        in_disc(radius, elsewhere),
    )
    assert_allclose(fitted, exact, atol=0.04 * exact.max())


def test_a_smooth_chances_slopes_and_changes_match_differences():
    smooth_chance = SmoothChance.fit(MEANS, in_disc(1.0))
    near, shifts = MEANS[in_disc(1.0) > 0.01], 1e-5 * np.eye(len(smooth_chance.coefficients))

    def logs(shift):
        return np.log(
            SmoothChance(
                smooth_chance.centre, smooth_chance.whitening, smooth_chance.coefficients + shift
            ).chances(near)
        )

    differences = np.column_stack([logs(shift) - logs(-shift) for shift in shifts]) / 2e-5
    assert_allclose(smooth_chance.log_slopes(near), differences, rtol=0.15, atol=0.02)
    other = in_disc(1.02, MEANS + 0.02)
    moved = (
        smooth_chance.log_slopes(near)
        @ smooth_chance.coefficient_changes(MEANS, in_disc(1.0), other[None])[:, 0]
    )
    assert_allclose(moved, np.log(in_disc(1.02, near + 0.02) / in_disc(1.0, near)), atol=0.02)


@pytest.mark.slow
def test_the_largest_gap_gives_its_exact_abc_posterior():
    options = {"observed": OBSERVED, "distance": largest_gap, "threshold": 0.4}
    result = quick(noisy, budget=150, **options)
    assert "resampled" in result.surrogate_reason
    draws, exact = result.sample(4000), in_box(LINE[:, None], LINE, 0.4)
    assert ks_distance(draws["a"], LINE, np.log(exact.sum(axis=1) + 1e-300)) < 0.1
    assert ks_distance(draws["b"], LINE, np.log(exact.sum(axis=0) + 1e-300)) < 0.1
    low, high = result.uncertainty(400).interval().to_numpy().T
    assert ((low < OBSERVED[:2]) & (OBSERVED[:2] < high) & (high - low < 0.4)).all()


@pytest.mark.parametrize(
    ("size", "threshold", "bootstrapped"), [(100, 0.5, True), (40, 0.5, False), (100, 0.002, False)]
)
@pytest.mark.slow
def test_the_bootstrap_needs_enough_runs_and_a_threshold_within_reach(
    size, threshold, bootstrapped
):
    surrogates = [boxed(size, threshold, seed)._fitted.belief.surrogate for seed in (1, 2, 3)]
    assert sum(isinstance(each, BootstrapSurrogate) == bootstrapped for each in surrogates) >= 2


def test_resamples_that_are_unlike_the_runs_are_declined():
    belief, rng = boxed(100, 0.5)._fitted.belief, np.random.default_rng(0)
    evidence = belief.run_table

    def bootstrap(shift):
        distance = evidence.compared.distance
        return ResidualBootstrap.of(belief.surrogate, distance, evidence.discrepancies + shift, rng)

    assert bootstrap(0.1).bias - bootstrap(0).bias == pytest.approx(-0.1, abs=0.03)
    assert bootstrap(1.0) is None


def test_doubt_about_the_calibration_can_move_the_posterior():
    belief, rng = boxed(100, 0.5)._fitted.belief, np.random.default_rng(0)
    evidence = belief.run_table
    bootstrap = ResidualBootstrap.of(
        belief.surrogate, evidence.compared.distance, evidence.discrepancies, rng
    )
    points = belief.surrogate.variance_function.centre + np.outer([-1, 0, 0, 1], [1, 0])
    alike = np.repeat(rng.normal(0.5, bootstrap.sd, (len(bootstrap.scores), 1)), 4, axis=1)
    others = np.array([bootstrap.reweighted_chances(alike, points, rng) for _ in range(300)])
    assert_allclose(others.mean(axis=0), bootstrap.chances(alike), atol=0.02)
    assert_allclose(others[:, 1], others[:, 2])
    assert (others[:, 0] - others[:, 3]).std() > 0.02
