import numpy as np
import pytest
from support import bowl, quick

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
LINE = {"a": (-3, 3)}


def test_a_run_stops_once_the_mean_is_known_and_says_so():
    result = quick(prior=LINE, budget=400, threshold=6.0, tolerance=0.3)
    row = result.summary().iloc[0]
    assert result.stop_reason == "tolerance"
    assert "within the tolerance" in repr(result)
    assert len(result.simulations) < 200
    assert (row["mean_high"] - row["mean_low"]) / 2 <= 0.3 * row["sd"]
    assert abs(row["mean"]) < 0.3 * row["sd"]


def test_a_tolerance_out_of_reach_spends_the_budget():
    result = quick(prior=LINE, budget=70, threshold=6.0, tolerance=0.001)
    assert (result.stop_reason, len(result.simulations)) == ("budget", 70)


@pytest.mark.slow
def test_an_early_overconfident_fit_does_not_stop_the_run():
    calls = []

    def deceptive(params, rng):
        """Twenty runs on a clean parabola around 1.5, then the truth, which is centred on 0."""
        calls.append(params)
        return (
            6 + (params["a"] - 1.5) ** 2 + 0.01 * rng.normal()
            if len(calls) <= 20
            else bowl(params, rng)
        )

    early = quick(deceptive, LINE, 20, threshold=6.5).summary().iloc[0]
    assert early["mean_high"] - early["mean_low"] < 0.1 * early["sd"]
    calls.clear()
    result = quick(deceptive, LINE, 60, threshold=6.5, tolerance=0.1)
    assert result.stop_reason == "budget"


@pytest.mark.slow
def test_an_unreached_threshold_never_counts_as_converged():
    result = quick(prior=LINE, budget=80, threshold=0.0, tolerance=5.0)
    assert np.min(result.simulations["discrepancy"]) > 0
    assert result.stop_reason == "budget"


@pytest.mark.slow
def test_a_run_that_has_found_nothing_yet_does_not_stop():
    def noise(params, rng):
        return 5 + 0.1 * rng.normal()

    results = [quick(noise, LINE, 80, tolerance=2.0, seed=seed) for seed in range(5)]
    assert [result.stop_reason for result in results].count("budget") >= 3
