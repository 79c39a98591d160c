from dataclasses import replace

import numpy as np
from scipy import special

from benchmarks.solvers import written
from benchmarks.solvers.ensemble import ensemble_draws
from benchmarks.solvers.reference import reference


def test_the_committed_reference_and_new_chains_agree_with_importance_sampling():
    case, rng = written.logistic(), np.random.default_rng(0)
    points = rng.uniform([0.4, 70], [0.9, 140], (300_000, 2))
    exact = rng.choice(points, 10_000, p=special.softmax(case.log_likelihood(points)))
    assert reference(case).error(exact) < 0.04
    assert reference(case).error(exact * np.array([1.05, 1])) > 0.1
    chains = ensemble_draws(replace(case, evaluations=200_000), 5000, None, rng)
    assert reference(case).error(chains) < 0.05
