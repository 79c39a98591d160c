from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from support import bowl, codes, differences, quick, space_filling

import bayesabc
from bayesabc import examples
from bayesabc.surrogates.focused.basins import Basins
from bayesabc.surrogates.focused.link import Chi, LevelLaws
from bayesabc.surrogates.focused.scale import Compressed, compress, expand

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


@pytest.mark.parametrize(("count", "dimension"), [(1, 1), (2, 3), (1, 7)])
def test_derivatives_of_the_basins_match_finite_differences(count, dimension):
    rng, box = np.random.default_rng(0), np.tile([-1.0, 1.0], (dimension, 1))
    centres = rng.uniform(-0.5, 0.5, (count, dimension))
    basins = Basins.cones(box, centres, np.tile(np.eye(dimension), (count, 1, 1)))
    basins = basins.with_coefficients(rng.normal(basins.coefficients, 0.1))
    point = rng.uniform(-0.9, 0.9, (1, dimension))
    numeric = differences(
        lambda rows: basins.with_coefficients(rows[0]).at(point).heights, basins.coefficients[None]
    )
    assert_allclose(basins.at(point, derivatives=True).jacobian, numeric, atol=1e-6)
    lone = replace(basins, own=basins.own[:1])
    assert lone.at(lone.centres).heights[0] == pytest.approx(lone.own[0, 0])


def test_levels_keep_their_order_and_convert_back():
    scale = Compressed.of(np.append(np.linspace(3, 9, 30), 1e12), 2, None)
    discrepancies = np.array([-5, 3, 4, 30, 3000.0])
    levels = scale.to_level(discrepancies)
    assert (np.diff(levels) > 0.1).all()
    assert_allclose(scale.to_discrepancy(levels), discrepancies, rtol=1e-7)


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0, 2.0])
def test_a_chi_law_integrates_to_its_chance_and_has_the_mean_it_is_given(power):
    law, mean = Chi(power, 3.0, 0.1, 0.25), np.array([0.35])
    heights = np.linspace(-3 if power == 0 else 0.1 + 1e-6, 25, 40_001)
    density = np.exp(law.log_density(heights, mean))
    below = integrate.cumulative_trapezoid(density, heights, initial=0)
    assert below[-1] == pytest.approx(1, abs=1e-3)
    middle = np.searchsorted(below, 0.3)
    assert special.ndtr(law.probit(heights[middle], mean))[0] == pytest.approx(
        below[middle], abs=2e-3
    )
    assert np.trapezoid(density * compress(heights), heights) == pytest.approx(0.35, abs=0.01)


def test_the_link_recovers_the_lower_tail_of_a_folded_normal():
    rng = np.random.default_rng(0)
    offsets = np.abs(rng.normal(0, 1.5, 1500))
    levels = compress(np.abs(rng.normal(offsets)) / 2)
    means = compress(np.abs(offsets[:, None] + special.ndtri(np.linspace(0.001, 0.999, 500))) / 2)
    link = LevelLaws.fit(levels, means.mean(axis=1))
    near = offsets < 2.5
    exact = stats.foldnorm.cdf(0.1, offsets[near])
    chances = special.ndtr(link.probit(compress(0.05), link.means[near]))
    assert_allclose(chances, exact, rtol=0.3)
    assert link.weights[0] < np.exp(-20)
    assert expand(link.level_reached(0.05, link.means.min())) == pytest.approx(0.031, abs=0.015)


def test_noise_that_grows_across_the_mode_tilts_the_posterior():
    line = np.linspace(-2, 2, 2001)

    def simulate(params, rng):
        return 6 + params["a"] ** 2 + np.exp(0.5 * params["a"]) * rng.normal()

    result = space_filling(simulate, {"a": (-2, 2)}, 600, threshold=4.5)
    exact = np.average(line, weights=special.ndtr((-1.5 - line**2) / np.exp(0.5 * line)))
    assert exact > 0.4
    assert result.sample(4000)["a"].mean() == pytest.approx(exact, abs=0.15)


def test_auto_keeps_the_papers_model_where_it_is_right_and_says_so():
    result = quick(bowl, budget=150, threshold=6.0)
    assert result.surrogate == "global"
    assert "no better than one surrogate" in result.surrogate_reason


@pytest.mark.usefixtures("rough_posterior")
def test_noise_that_no_law_describes_is_reported():
    def simulate(params, rng):
        return 6 + params["a"] ** 2 + rng.choice([-1, 1]) + 0.1 * rng.normal()

    assert "residuals_not_gaussian" in codes(quick(simulate, budget=150, surrogate="focused"))


@pytest.mark.slow
def test_a_basin_that_no_run_reached_takes_no_mass():
    """These runs fit almost as well with a second basin, far from every good run."""
    example = examples.get("gk")
    study = bayesabc.Study(example.prior, threshold=example.threshold, seed=7)
    for run in pd.read_csv(Path(__file__).parent / "samples/gk_runs.csv").to_dict("records"):
        discrepancy = run.pop("discrepancy")
        study.add(run, discrepancy)
    draws = study.result().sample(1000)
    assert (abs(draws["a"] - example.truth["a"]) < 0.1).mean() > 0.99
