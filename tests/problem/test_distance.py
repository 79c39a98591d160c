import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesabc.problem.distance import _measured_noise, learn_distance
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.summariser import OutputError

NOISE = np.array([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]) * np.outer([0.1, 50, 2], [0.1, 50, 2])


def trend(points):
    a, b = points.T
    return np.column_stack([30 * a, 1e4 * (a + b**2), np.sin(b)])


def test_default_distance_is_mahalanobis_in_the_noise_not_in_the_spread():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (600, 2)) * np.repeat([1, 0.05], 300)[:, None]
    summaries = trend(points) + rng.multivariate_normal(np.zeros(3), NOISE, 600)
    distance = learn_distance(points, summaries, np.zeros(3))
    fresh = rng.multivariate_normal(np.zeros(3), NOISE, 500)
    exact = np.sqrt(np.einsum("ni,ij,nj->n", fresh, np.linalg.inv(NOISE), fresh))
    assert_allclose(distance(fresh), exact, rtol=0.2)


@pytest.mark.parametrize("width", [6, 90])
def test_the_default_distance_is_that_of_the_whole_shrunken_covariance(width):
    rng = np.random.default_rng(0)
    gaps, fresh = rng.normal(size=(2, 30, width)).cumsum(axis=2)
    correlation = np.corrcoef(gaps.T) - np.eye(width)
    kept = 1 - width * (width - 1) / 29 / (correlation**2).sum()
    scaled = fresh / gaps.std(axis=0, ddof=1)
    squares = (scaled * np.linalg.solve(np.eye(width) + kept * correlation, scaled.T).T).sum(axis=1)
    assert_allclose(_measured_noise(np.empty((30, 0)), gaps).lengths(fresh) ** 2, squares)


@pytest.mark.parametrize("count", [1, 2, 5, 100])
def test_constant_noiseless_and_repeated_summaries_give_finite_distances(count):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (count, 2))
    noisy = points[:, 0] + rng.normal(0, 0.1, count)
    summaries = np.column_stack([np.full(count, 3.0), np.zeros(count), points[:, 1], noisy, noisy])
    distance = learn_distance(points, summaries, np.array([3.0, 1, 0, 0, 0]))
    assert np.isfinite(distance(summaries)).all()
    assert distance(np.array([[3.0, 0, 0, 0, 0]])) < distance(np.array([[3.0, 0, 0.5, 0.5, 0.5]]))


def test_mappings_are_matched_by_key_and_reach_the_distance_as_mappings():
    outputs = Outputs({"x": 1, "y": [2, 3]}, lambda s, o: s["x"] - o["x"] + (s["y"] - o["y"]).sum())
    discrepancy, summaries = outputs.read({"y": (4, 5), "x": 11})
    assert discrepancy == 14
    assert summaries.tolist() == [11, 4, 5]


def test_summaries_are_safe_from_a_reused_buffer_and_a_mutating_distance():
    def distance(simulated, observed):
        simulated -= observed
        observed[:] = 99
        return simulated.sum()

    outputs, buffer = Outputs([1, 1], distance), np.array([2.0, 3.0])
    first, second = outputs.read(buffer), outputs.read(buffer)
    buffer[:] = 0
    assert first[0] == second[0] == 3
    assert first[1].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("observed", "output"),
    [
        (None, [1, 2]),
        (None, "1.5"),
        (None, 1j),
        (None, {"a": 1}),
        ([1, 2], 1.0),
        ([1, 2], [[1], [2, 3]]),
        (np.zeros((2, 3)), np.zeros((3, 2))),
        ({"a": 1}, {"b": 1}),
        ({"a": 1}, [1, 2]),
    ],
)
def test_outputs_of_the_wrong_form_are_refused(observed, output):
    with pytest.raises(OutputError, match="`simulate` returned"):
        Outputs(observed).read(output)


def test_a_rare_huge_outlier_does_not_pass_for_noise():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (300, 2))
    summaries = rng.normal(points, 0.5)
    summaries[::25, 0] += 1e9
    assert_allclose(learn_distance(points, summaries, np.zeros(2))(np.eye(2)), 2, rtol=0.25)
