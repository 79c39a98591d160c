"""The measure, the laws and the prior's mass, each against an independent computation."""

import numpy as np
import pytest
from scipy import integrate, stats

from bayesabc.comparison.integration import prior_mass
from bayesabc.comparison.measure import measure
from bayesabc.density.conditionals import Fold
from bayesabc.density.continuous import (
    fit_constant_noise,
    fit_heteroscedastic_noise,
    fit_independent_noise,
)
from bayesabc.density.counts import fit_counts
from bayesabc.density.regressors import Regressors
from bayesabc.gp.additive import AdditiveBasis
from bayesabc.gp.kernels import KERNELS
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.prior import Prior

RUNS = 150


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def measured(*tables, series=()):
    """Each table's last row is replaced by the first's, which stands for the data."""
    return measure([np.vstack([table[:-1], tables[0][-1]]) for table in tables], series).models


def test_summaries_that_follow_from_others_need_no_density(rng):
    x, y = rng.lognormal(size=(2, RUNS))
    follow = [np.full(RUNS, 3.0), 2 * x - y + 1e3, x / y, np.exp(-y), x.astype(np.float32)]
    [own] = measured(np.column_stack([x, y, *follow, x + rng.normal(0, 0.01, RUNS)]))
    assert own.columns.tolist() == [0, 1, 7]
    assert not own.steps.any()
    assert len(own.unseen) == len(own.impossible) == 0


def test_one_huge_outlier_makes_no_relation(rng):
    table = rng.normal(size=(RUNS, 3))
    table[5] = 1e12
    assert measured(table)[0].columns.tolist() == [0, 1, 2]


def test_discrete_summaries_get_their_spacing(rng):
    counts = rng.poisson(8, (5, RUNS))
    columns = [counts[0], 2 * counts[1], counts[2] / 30, np.log1p(counts[3]), rng.random(RUNS)]
    [own] = measured(np.column_stack(columns))
    assert own.steps == pytest.approx([1, 2, 1 / 30, 1, 0])
    assert np.corrcoef(own.values[:, 3], counts[3])[0, 1] > 0.99


def test_a_continuous_model_of_counts_gives_the_chance_of_the_cell(rng):
    counted, smooth = measured(2.0 * rng.poisson(9, (RUNS, 1)), rng.normal(18, 6, (RUNS, 1)))
    assert counted.steps.tolist() == smooth.steps.tolist() == [2]


def test_an_observed_value_with_its_own_probability_becomes_a_yes_or_no(rng):
    amounts = rng.exponential(size=(RUNS, 1))
    often_zero = np.where(rng.random((RUNS, 1)) < 0.6, 0, amounts)
    often_zero[-1] = 0
    inflated, never, always = measured(often_zero, amounts, 0 * amounts)
    assert np.array_equal(inflated.values, often_zero == 0)
    assert (inflated.trials == 1).all()
    assert never.unseen.tolist() == [0]
    assert len(always.columns) == len(always.unseen) == 0


def test_running_totals_become_their_steps(rng):
    steps = rng.poisson(2, (RUNS, 4)).astype(float)
    [own] = measured(np.cumsum(steps, axis=1), series=[np.arange(4)])
    assert np.array_equal(own.values, steps)


def test_a_fixed_total_bounds_its_counts(rng):
    table = np.column_stack([rng.poisson(4, RUNS), rng.multinomial(20, [0.5, 0.3, 0.2], RUNS)])
    [own] = measured(table.astype(float))
    assert np.isnan(own.trials[:, 0]).all()
    assert np.array_equal(own.trials[:, 1:], np.column_stack([np.full(RUNS, 20), 20 - table[:, 1]]))


@pytest.mark.parametrize("power", [1.0, 0.5, 0.0])
def test_every_law_sums_to_one(rng, power):
    points, weights = rng.uniform(-1, 1, (RUNS, 2)), np.ones(RUNS)
    amounts = rng.gamma(60, np.exp(0.1 * points[:, 0]))
    cells = rng.multinomial(200, [0.5, 0.5], RUNS)
    table = np.column_stack([amounts, 3 * rng.poisson(amounts / 3), rng.poisson(50, RUNS), cells])
    [own] = measured(table)
    basis, rows = AdditiveBasis(KERNELS["matern52"], points, weights), np.arange(RUNS - 1)
    training = Fold(own, Regressors.over(basis, 4), rows, basis(points[rows]), weights[rows], 0)
    families = fit_independent_noise, fit_constant_noise, fit_heteroscedastic_noise
    laws = [law for family in families for law in family(training, power)]
    grids = [np.arange(1, 300, 0.2), np.arange(0, 300, 3.0), np.arange(200.0), np.arange(201.0)]
    for law in [*laws, *fit_counts(training, linked=bool(power))]:
        for k, grid in enumerate(grids):
            values = np.tile(own.values[-1], (len(grid), 1))
            values[:, k] = grid
            chances = np.exp(law(values, own.trials[-1], basis(points[-1:]))[:, k])
            total = chances.sum() if k else integrate.trapezoid(chances, grid)
            applies = any(law is one for one in laws) or k >= 2
            assert total == pytest.approx(1, abs=0.01) if applies else np.isnan(total)


def test_the_prior_has_the_mass_that_its_constraint_and_its_constant_leave(rng):
    normal = stats.multivariate_normal([1, 0], [[4, 1], [1, 1]])
    joint = JointPrior(
        ["a", "b"], lambda x: normal.logpdf(x) + 7, lambda n, rng: normal.rvs(n, random_state=rng)
    )
    box = {"a": (0, 1), "b": stats.loguniform(1, 100)}
    masses = [
        (Prior(box), 0),
        (Prior(box, lambda p: p["a"] < 0.2 and p["b"] > 10), np.log(0.1)),
        (Prior(joint), 7),
        (Prior(joint, lambda p: p["b"] > 0), 7 + np.log(0.5)),
    ]
    for prior, exact in masses:
        value, variance = prior_mass(prior, rng)
        assert abs(value - exact) <= 3 * np.sqrt(variance) < 0.1
