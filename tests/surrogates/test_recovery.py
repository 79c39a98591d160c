"""The runs are θ ~ N(0, 2²) and s ~ N(θ, 1), for which everything is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesabc.surrogates import recovery

RNG = np.random.default_rng(0)
POINTS = RNG.normal(0, 2, 600)
OUTPUTS = RNG.normal(POINTS)


def table(shift=0.0, sd=1.0):
    return stats.norm.logpdf(OUTPUTS[:, None], POINTS + shift, sd)


def test_the_true_model_scores_the_mutual_information():
    assert recovery.scores(table()).mean() == pytest.approx(np.log(1 + 2**2) / 2, abs=0.07)


def test_a_transformation_of_the_output_does_not_change_the_score():
    of_exponentials = stats.lognorm.logpdf(np.exp(OUTPUTS)[:, None], 1, scale=np.exp(POINTS))
    assert_allclose(recovery.scores(of_exponentials), recovery.scores(table()), atol=1e-9)


def test_a_lead_must_be_beyond_chance():
    right, biased, nearly = (recovery.scores(table(shift)) for shift in (0, 0.7, 0.02))
    assert recovery.leads(right, biased, standard_errors=2)
    assert not recovery.leads(biased, right, standard_errors=0)
    assert not recovery.leads(right, nearly, standard_errors=2)


def test_weights_favour_the_true_model_and_cancel_opposite_biases():
    assert_allclose(recovery.best_weights(np.array([table(), table(1.5)])), [1, 0], atol=0.15)
    first, second = recovery.best_weights(np.array([table(-1), table(2)]))
    assert first / second == pytest.approx(2, rel=0.1)


def test_the_weight_widens_a_likelihood_that_is_too_narrow():
    [weight] = recovery.best_weights(table(sd=0.7)[None])
    assert weight == pytest.approx(0.7**2, rel=0.2)


def test_ranks_are_uniform_only_under_the_true_model():
    def chance(table, points=POINTS):
        ranks = recovery.ranks(table, points[:, None], np.random.default_rng(1))
        return stats.kstest(ranks[:, 0], "uniform").pvalue

    assert chance(table()) > 0.05
    assert chance(table(), POINTS.round()) > 0.05
    assert chance(table(0.4)) < 1e-4
    assert chance(table(sd=0.5)) < 1e-4
