"""The emulator's steps, each against a direct computation."""

import numpy as np
import pytest

from bayesabc.emulation.noisy.cells import Locality
from bayesabc.prediction.bootstrap import Resampling
from bayesabc.prediction.selection import shared_predictors, sparse_regression
from bayesabc.prediction.support import Support


def test_selection_finds_the_true_predictors_among_many_and_fits_them_by_least_squares():
    rng = np.random.default_rng(0)
    candidates, targets = rng.normal(size=(200, 300)), rng.normal(size=(200, 2))
    assert shared_predictors(candidates, targets) == []
    targets[:, 0] += candidates[:, [7, 150]] @ [2, -1]
    assert shared_predictors(candidates, targets) == [7, 150]

    columns, coefficients, errors = sparse_regression(candidates, targets)
    used = np.count_nonzero(coefficients[0])
    true = candidates[:, columns[0, :used]]
    assert columns[0, :2].tolist() == [7, 150]
    assert coefficients[0, :used] == pytest.approx(np.linalg.lstsq(true, targets[:, 0])[0])
    assert coefficients[0, :2] == pytest.approx([2, -1], abs=0.25)
    assert not coefficients[1].any()
    without_first = np.linalg.lstsq(true[1:], targets[1:, 0])[0]
    assert errors[0] == pytest.approx([targets[0, 0] - true[0] @ without_first, targets[0, 1]])


def test_the_size_of_the_noise_follows_the_inputs_cell_by_cell():
    rng = np.random.default_rng(0)
    runs, places = rng.uniform(-1, 1, (400, 2)), np.array([[-0.6, 0], [0.6, 0]])
    errors = rng.normal(size=(400, 2)) * np.exp(runs[:, [0]] * [1, -1])
    resampling = Resampling.of(Locality.of(runs, places.repeat(1000, axis=0)), errors, rng)
    departures, _ = resampling.departures(slice(None), np.zeros((2000, 2)))
    expected = np.exp(places[:, [0]] * [1, -1])
    assert departures.reshape(2, -1, 2).std(axis=1) == pytest.approx(expected, rel=0.2)


def test_draws_pile_up_only_on_a_bound_that_runs_reach():
    table = np.array([[0, 0.3], [0, 1.1], [0.5, 2.7], [1.7, 3.2], [3.1, np.pi]])
    support = Support.of(table, np.full(2, np.nan), [])
    assert support.confined(np.full((1, 2), -0.2), np.ones(2, bool)).tolist() == [[0, 0.2]]


def test_steps_are_found_only_where_values_have_them():
    columns = [[0, 2, 6, 10], [0.1, 0.2, 0.1 * 3, 0.7], [0, 2.5, 7.5, 10], [0.4, 1.3, np.e, 1e60]]
    assert Support.of(np.transpose(columns), np.full(4, np.nan), []).steps.tolist() == [
        1,
        0.1,
        2.5,
        0,
    ]
