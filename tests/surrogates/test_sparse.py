"""Curves that are mostly zero."""

import numpy as np
import pytest
from scipy import special
from support import codes, quick, space_filling

from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.summaries.sparse import binned

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

THREE_EVENTS = np.isin(np.arange(70), [5, 12, 19]).astype(float)


def events(params, rng):
    return rng.poisson(np.exp(5 * params["a"] - 7), 70)


def compared(observed):
    """A lone value, and a curve of 7. Of 36 runs, 6 fill each place, and 18 must fill a bin."""
    runs = np.column_stack([np.arange(36), np.arange(36)[:, None] % 6 == np.arange(7) % 6])
    lines = [np.array([0]), np.arange(1, 8)]
    return ComparedValues(runs * 1.0, np.array(observed) * 1.0, [*"xabcdefg"], None, False, lines)


def test_neighbours_are_summed_until_enough_runs_fill_them():
    given = compared([9, 2, 0, 1, 0, 0, 0, 4])
    found = binned(given)
    assert found.labels == ["x", "sum of a to c", "sum of d to g"]
    assert found.observed.tolist() == [9, 3, 4]
    assert found.summaries[:4].tolist() == [[0, 1, 1], [1, 1, 0], [2, 1, 0], [3, 0, 1]]
    assert [line.tolist() for line in found.lines] == [[0], [1, 2]]


def test_a_curve_that_the_data_mostly_fill_stays_as_it_is():
    given = compared([9, 2, 0, 1, 1, 0, 0, 4])
    assert binned(given) is given


@pytest.mark.parametrize("seed", range(5))  # not every one has the same view of the curve
def test_a_count_that_the_model_cannot_give_is_placed(seed):
    observed = np.where(np.arange(70) == 0, 500, THREE_EVENTS)
    result = space_filling(events, {"a": (0, 1)}, 100, seed, observed=observed)
    [finding] = [one for one in result.diagnose() if one.code == "summaries_not_reproduced"]
    assert "`sum of observed[0] to" in finding.message


@pytest.mark.slow
def test_three_events_among_many_zeros_give_their_rate():
    grid = np.linspace(-1, 1, 999)
    exact = grid @ special.softmax(15 * grid - 70 * np.exp(5 * grid - 7))
    results = [quick(events, {"a": (-1, 1)}, 100, observed=THREE_EVENTS, seed=s) for s in range(5)]
    assert np.median([r.sample()["a"].mean() for r in results]) == pytest.approx(exact, abs=0.1)
    assert sum("summaries_not_reproduced" in codes(result) for result in results) <= 1
