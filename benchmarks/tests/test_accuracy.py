"""Small versions of the benchmarks. Each judges the median of several seeds."""

import numpy as np
import pytest

import bayesabc
from bayesabc import examples
from benchmarks.accuracy import Draws, marginal_tv
from benchmarks.awkward.problems import PROBLEMS
from benchmarks.models import load, reference
from benchmarks.models.error import marginal_error
from benchmarks.runs import total_variation

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
SEEDS = (1, 2, 3)
QUIET = {"workers": 1, "progress": False}
DISCREPANCIES = [
    "one summary",
    "squared distance",
    "two wells",
    "four modes",
    "huge outliers",
    "wide threshold",
]
SUMMARIES = [name for name, problem in PROBLEMS.items() if problem.observed is not None]
HARDER = {"sorted sample": 0.2, "largest count gap": 0.25}


@pytest.mark.parametrize(
    ("name", "seeds"), [("unimodal", 3), ("bimodal", 21), ("unidentifiable", 3), ("banana", 21)]
)
@pytest.mark.long
def test_toys_reach_the_target_accuracy(name, seeds):
    """A small version of the `toys` benchmark. Toys nearer the target need more seeds."""
    runs = [(("eiv", "eimad")[seed % 2], seed) for seed in range(seeds)]
    example = examples.get(name)
    results = [example.infer(acquisition=a, seed=s, workers=1, progress=False) for a, s in runs]
    assert np.median([total_variation(name, result) for result in results]) <= 0.10


@pytest.mark.parametrize("name", DISCREPANCIES + SUMMARIES)
def test_awkward_problems(name):
    problem, bound = PROBLEMS[name], HARDER.get(name, 0.15)
    results = [problem.infer(seed=seed, batch_size=20) for seed in SEEDS]
    assert np.median([problem.error(result) for result in results]) < bound
    expected = "focused" if name in DISCREPANCIES else "summaries"
    assert [result.surrogate for result in results].count(expected) >= 2
    box = np.array(problem.bounds)
    prior = Draws.unweighted(np.random.default_rng(0).uniform(*box.T, (4000, len(box))))
    assert marginal_tv(prior, problem.reference, box) > 1.5 * bound


def test_a_narrow_tilted_cone_defeats_the_global_gp_but_not_the_default():
    example = examples.get("gk_octiles")

    def simulate(params, rng):
        return example.distance(example.simulate(params, rng), example.observed)

    errors, options = [], {"threshold": example.threshold, "batch_size": 10, **QUIET}
    for seed in SEEDS:
        result = bayesabc.infer(simulate, example.prior, 300, seed=seed, **options)
        both = result, result.with_surrogate("global")
        errors.append([total_variation("gk_octiles", each) for each in both])
    by_default, by_global = np.median(errors, axis=0)
    assert by_default < 0.16
    assert by_global > 0.25


def test_the_hardest_example_needs_two_hundred_runs():
    results = [examples.get("gk").infer(budget=200, seed=seed, **QUIET) for seed in SEEDS]
    assert np.median([total_variation("gk", result) for result in results]) < 0.1


def test_an_outbreak_that_often_dies_out_and_starts_at_a_random_time():
    model, truth, errors, held = load("outbreak"), reference.draws("outbreak"), [], []
    for seed in SEEDS:
        options = {"observed": model.observed, "batch_size": 20, "seed": seed, **QUIET}
        result = bayesabc.infer(model.simulate, model.prior, 300, **options)
        summary, means = result.summary(), truth.mean(axis=0)
        errors.append(marginal_error(result.sample(4000).to_numpy(), truth))
        held += list((summary["mean_low"] < means) & (means < summary["mean_high"]))
        assert "ended quite unlike the data" in result.surrogate_reason
        assert result.simulations["status"].eq("done").all()
    assert np.median(errors) < 0.3  # Gaussian noise alone gives about 0.47
    assert np.mean(held) >= 0.75
