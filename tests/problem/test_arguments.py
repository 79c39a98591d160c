"""Bad arguments get an error that names them, before any simulation is spent."""

import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import bowl, quick

from bayesabc import SimulationError, Study


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"a": (3, 1)}}, r"`prior\['a'\]` has reversed bounds.*\(1, 3\)"),
        ({"prior": {"a": (1, 1)}}, "span nothing"),
        ({"prior": {"a": (0, np.nan)}}, "span nothing"),
        ({"prior": {"a": (0, np.inf)}}, "infinite bound.*stats.norm"),
        ({"prior": {"a": (0, 1, 2)}}, "two numbers"),
        ({"prior": {"a": 3.0}}, "fixes every parameter"),
        ({"prior": {"a": "3"}}, "Give bounds"),
        ({"prior": {"a": (0, 1), "b": np.nan}}, r"`prior\['b'\]` is nan"),
        ({"prior": {"a": (0, 1), "b": True}}, "must be a number"),
        ({"prior": {"a": stats.poisson}}, r"stats.poisson\(mu\)"),
        ({"prior": {"a": stats.randint(1, 2)}}, "only one value"),
        ({"prior": {"a": stats.randint(5, 2)}}, "invalid parameters"),
        ({"prior": {"a": stats.poisson([1, -2])}}, "invalid parameters"),
        ({"prior": {"a": stats.poisson(3, loc=0.5)}}, "not whole numbers"),
        ({"prior": stats.dirichlet([1, 1])}, "JointPrior"),
        ({"prior": {("a", "b"): stats.multivariate_normal([0, 0])}}, "JointPrior"),
        ({"prior": {"a": stats.gamma}}, r"stats.gamma\(a\)"),
        ({"prior": {"a": stats.norm(0, -1)}}, "invalid parameters"),
        ({"prior": {"a": stats.norm(np.zeros(2001))}}, "2,001 values.*limit is 2,000"),
        ({"prior": {"a": stats.dirichlet([1, 1])}}, "multivariate_normal.*JointPrior"),
        ({"prior": {}}, "`prior` names no parameters"),
        ({"prior": [(0, 1)]}, "`prior` is a list"),
        ({"prior": {1: (0, 1)}}, "with a string"),
        ({"prior": {"status": (0, 1)}}, "Rename it"),
        ({"observed": [np.nan, np.nan]}, "`observed` holds nothing but NaN"),
        ({"observed": {"peak": np.inf}}, "`observed` holds infinity, at `peak`"),
        ({"observed": {"a": 1, "b": "x"}}, r"`observed\['b'\]` is 'x'"),
        ({"observed": pd.DataFrame({"cases": [1, "few"]})}, r"`observed\['cases'\]` is"),
        ({"observed": pd.DataFrame({"cases": [1, "<5"]})}, "holds a bound.*needs `noise`"),
        ({"observed": {}}, "`observed` is empty"),
        ({"summarise": np.mean}, "`summarise` needs `observed`"),
        ({"summarise": "mean", "observed": [1]}, "`summarise` is a str"),
        ({"summarise": lambda x: x["a"], "observed": [1]}, "`summarise` raised.*on `observed`"),
        ({"summarise": np.mean, "observed": [1, np.nan]}, r"`summarise\(observed\)` holds nothing"),
        ({"reuse": "absent.db"}, "no store at"),
        ({"reuse": 3}, "`reuse` is 3"),
        ({"prior": {"v": stats.invgamma(0.001, scale=0.001)}}, r"`prior\['v'\]` is so vague"),
        ({"prior": {"v": stats.pareto(0.002)}}, "so vague.*log-uniform"),
        ({"budget": 1e9}, "limit is 20,000"),
        ({"tolerence": 0.1}, r"infer\(\) got an unexpected keyword argument 'tolerence'"),
        ({"observed": []}, "`observed` is"),
        ({"observed": ["a"]}, "`observed` is"),
        ({"distance": lambda s, o: 0}, "`distance` needs `observed`"),
        ({"distance": "euclidean", "observed": [1]}, "`distance` is a str"),
        ({"budget": 9}, "`budget` is 9.*at least 10"),
        ({"budget": 30.5}, "`budget` must be a whole number"),
        ({"batch_size": 0}, "`batch_size` is 0"),
        ({"workers": -1}, "`workers` is -1"),
        ({"seed": -1}, "`seed` is -1"),
        ({"initial_design": 2}, "`initial_design` is 2. Pass 4"),
        ({"threshold": np.nan}, "`threshold` is nan"),
        ({"threshold": "auto"}, "`threshold` must be a number"),
        ({"tolerance": 0}, "`tolerance` is 0"),
        ({"acquisition": "ucb"}, "`acquisition` is 'ucb'.*'eiv'"),
        ({"surrogate": "tree"}, "`surrogate` is 'tree'.*'global'"),
        ({"kernel": "cubic"}, "`kernel` is 'cubic'.*'matern52'"),
        ({"soft_design": "no"}, "`soft_design` must be True or False"),
        ({"constraint": lambda a, b: True}, "`constraint` takes the wrong arguments"),
        ({"constraint": lambda params: False}, "`constraint` accepted 0 of"),
    ],
)
def test_no_simulation_is_spent_on_a_bad_argument(options, message, monkeypatch):
    monkeypatch.setattr("bayesabc.problem.prior.MOST_TRIES", 2**12)  # of a hopeless constraint
    calls = []
    with pytest.raises((TypeError, ValueError), match=message):
        quick(lambda params, rng: calls.append(params), **options)
    assert calls == []


def test_a_whole_number_may_be_written_as_a_float():
    result = quick(budget=1e1, seed=1.0, workers=1.0, initial_design=1e1)
    assert result.simulations["a"].equals(quick(budget=10).simulations["a"])
    assert len(result.sample(1e2)) == 100


def test_a_prior_that_piles_up_on_a_bound_gets_a_warning_and_a_far_tail_stays_finite():
    with pytest.warns(UserWarning, match=r"`prior\['v'\]` puts 4\d% of its mass so near a bound"):
        Study({"v": stats.gamma(0.001, scale=1000)})
    trials = Study({"v": stats.invgamma(0.01, scale=0.01)}, seed=1).ask(4096)
    assert 1e300 < max(trial.params["v"] for trial in trials) < np.inf


def test_a_simulator_without_rng_is_refused():
    with pytest.raises(TypeError, match=r"simulate\(params, rng\)"):
        quick(lambda params: 0.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"`simulate` returned shape \(3,\).*pass `observed`"),
        ({"observed": [0, 0]}, r"shape \(3,\), but `observed` has shape \(2,\)"),
        ({"observed": [0, 0, 0], "distance": lambda s, o: s - o}, "`distance` returned shape"),
        ({"observed": [0, 0, 0], "distance": lambda s, o: s["a"]}, "`distance` raised"),
    ],
)
def test_a_wrong_shape_costs_one_simulation(options, message):
    calls = []
    with pytest.raises(ValueError, match=message):
        quick(lambda params, rng: calls.append(params) or [1, 2, 3], **options)
    assert len(calls) == 1


def test_a_simulator_that_always_fails_stops_after_the_initial_design():
    with pytest.raises(SimulationError, match=r"(?s)10 of 10.*KeyError: 'typo'") as caught:
        quick(lambda params, rng: params["typo"], budget=300)
    assert len(caught.value.study.simulations) == 10


def test_a_simulator_that_cannot_be_sent_to_workers_says_what_to_do():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="workers=1"):
        quick(lambda params, rng: lock and bowl(params, rng), workers=2)
