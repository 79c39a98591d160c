import numpy as np
import pytest
from scipy import stats
from support import differences

from bayesabc.gp import multioutput_tuning as tuning
from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.multioutput import EmulatedRuns, Hyperparameters, MultioutputProcess

KERNEL = KERNELS["squared_exponential"]


def random_runs(seed, size=20):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (size, 3))
    values = np.sin(points @ rng.normal(size=(3, 4)))
    runs = EmulatedRuns(
        points, points[0], np.array([True, False, True]), values, rng.exponential(size=size)
    )
    vector = tuning.hyperpriors(runs)[:, 0] + 0.3 * rng.standard_normal(20)
    return runs, vector


def covariance(vector, runs, left, right):
    """From the formula in the module's docstring."""
    a, b = np.exp(vector[:2])
    lengths, warps = np.exp(vector[5:8]), np.exp(vector[8:11])
    metric = (np.eye(3) + vector[11:].reshape(3, 3)) @ np.diag(1 / lengths)

    def warped(x):
        return np.where(runs.is_bounded, 2 * np.log(1 + warps * (x + 1) / 2) / np.log(1 + warps), x)

    u, v = warped(left) - warped(runs.centre), warped(right) - warped(runs.centre)
    squares = (((u[:, None] - v) @ metric.T) ** 2).sum(axis=2)
    return a * np.exp(-squares / 2) + b * (1 + u @ v.T)


def gram(vector, runs):
    noise, share, onset = np.exp(vector[2:5])
    nugget = noise + share * runs.excess**2 / (runs.excess + onset)
    return covariance(vector, runs, runs.points, runs.points) + np.diag(nugget)


def test_predictions_are_those_of_the_textbook():
    runs, vector = random_runs(0)
    process, points = MultioutputProcess(KERNEL, vector, runs), random_runs(1)[0].points
    cross = covariance(vector, runs, points, runs.points)
    weights = np.linalg.solve(gram(vector, runs), cross.T).T
    expected = covariance(vector, runs, points, points) - weights @ cross.T
    means, variances = process.moments(points)
    np.testing.assert_allclose(means, weights @ runs.values, atol=1e-7)
    np.testing.assert_allclose(variances, np.diag(expected), atol=1e-7)
    np.testing.assert_allclose(process.covariance(points, points), expected, atol=1e-7)
    whole = gram(vector, runs)
    others = np.linalg.solve(whole[1:, 1:], whole[0, 1:])
    errors, spreads = process.leave_one_out()
    np.testing.assert_allclose(errors[0], runs.values[0] - others @ runs.values[1:], atol=1e-7)
    assert spreads[0] == pytest.approx(whole[0, 0] - others @ whole[0, 1:], rel=1e-5)


def test_the_evidence_of_one_output_is_its_normal_density():
    runs, vector = random_runs(2)
    runs = EmulatedRuns(runs.points, runs.centre, runs.is_bounded, runs.values[:, :1], runs.excess)
    exact = stats.multivariate_normal(cov=gram(vector, runs)).logpdf(runs.values[:, 0])
    value = tuning.log_evidence(vector, KERNEL, runs)[0]
    assert value - 10 * np.log(2 * np.pi) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS.values())
def test_the_gradient_matches_differences(kernel):
    runs, vector = random_runs(3)
    numeric = differences(
        lambda row: [tuning.log_evidence(row[0], kernel, runs)[0]] * np.ones(1), vector[None]
    )
    np.testing.assert_allclose(tuning.log_evidence(vector, kernel, runs)[1], numeric[0], atol=1e-5)


def test_it_finds_the_direction_that_matters_and_the_log_scale():
    points = np.random.default_rng(4).uniform(-1, 1, (70, 3))
    phases = np.log(points[:, 0] + 1.01) + points[:, 1]
    values = 10 * np.column_stack([np.sin(2 * phases), np.cos(phases)])
    runs = EmulatedRuns(points, np.zeros(3), np.ones(3, dtype=bool), values, np.zeros(70))
    learned = Hyperparameters(tuning.cold_start(KERNEL, runs, 150), runs)
    sizes = np.linalg.svd(learned.metric, compute_uv=False)
    assert sizes[1] < 0.1 * sizes[0]
    assert learned.warps[0] == pytest.approx(200, rel=0.3)
