import numpy as np

from bayesabc.surrogates.failures import learn_failures


def test_random_failures_are_seldom_taken_for_a_pattern():
    rng = np.random.default_rng(0)
    models = [
        learn_failures(rng.normal(0, 0.3, (100, 2)), rng.random(100) > 0.3) for _ in range(200)
    ]
    assert sum(model is not None for model in models) <= 2


def test_a_failing_region_is_found_along_one_parameter_of_five():
    points = np.random.default_rng(0).uniform(-1, 1, (60, 5))
    model = learn_failures(points, points[:, 2] < 0.4)
    chances = np.exp(model.log_chance(np.outer([-0.5, 0.8], np.eye(5)[2])))
    assert chances[0] > 0.99
    assert chances[1] < 0.01
