import numpy as np
import pytest

from bayesabc.problem.replicates import STEP, Replication

RNG = np.random.default_rng(0)
DESIGN = RNG.uniform(-1, 1, (20, 2))
POINTS = np.vstack([DESIGN, DESIGN[:3] + STEP])
SMOOTH = np.exp(POINTS @ RNG.normal(size=(2, 30)))


@pytest.mark.parametrize(
    ("outputs", "is_noiseless"),
    [
        (SMOOTH, True),
        (SMOOTH.round(5), True),
        (SMOOTH[:, :1], True),
        (SMOOTH + RNG.normal(0, 1e-2, SMOOTH.shape), False),
        (np.column_stack([SMOOTH, RNG.normal(size=23)]), False),
        (POINTS > 0, False),  # they agree, but so would any two runs nearby
    ],
)
def test_verdicts(outputs, is_noiseless):
    assert Replication.of(POINTS, outputs.astype(float)).is_noiseless == is_noiseless


def test_runs_that_pile_up_do_not_pass_their_noise_for_a_slope():
    rng = np.random.default_rng(1)
    points = np.vstack([DESIGN, rng.normal(0, 100 * STEP, (60, 2))])
    replication = Replication.of(points, points + rng.normal(0, 0.1, points.shape))
    assert replication.differing > 0
    assert not replication.is_noiseless


def test_runs_that_crowd_on_a_ridge_do_not_pass_for_noise():
    along = np.linspace(0.1, 0.2, 30)
    ridge = np.column_stack([along, 0.5 - along])
    points = np.vstack([ridge, ridge[10] + [2e-5, -1e-5], [[0.6, 0.7], [-0.4, 0.1]]])
    replication = Replication.of(points, np.column_stack([points.sum(axis=1), points[:, 1]]))
    assert (replication.agreeing, replication.differing) == (1, 0)
