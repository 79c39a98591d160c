"""Predictions of a study with `noise`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import quick, space_filling

import bayesabc
from bayesabc.prediction import emulate_summaries
from bayesabc.result import fitted_posterior

HERE = {"workers": 1, "progress": False}
TIMES = pd.RangeIndex(1, 13, name="time")
SEEN = 8


def line(params, rng):
    assert set(params) == {"slope", "start"}
    height = params["start"] + params["slope"] * TIMES.to_numpy()
    columns = {"height": height, "wave": np.sin(height), "chance": rng.exponential(size=12)}
    return pd.DataFrame(columns, TIMES)


@pytest.fixture(scope="module")
def result():
    data = 2 + 0.5 * TIMES[:SEEN].to_numpy() + np.random.default_rng(0).normal(0, 0.6, SEEN)
    prior = {"slope": (0, 1), "start": 2, "sigma": (0.2, 1.5)}
    observed = pd.DataFrame({"height": data}, TIMES[:SEEN])
    return space_filling(line, prior, 60, observed=observed, noise=bayesabc.noise.Normal("sigma"))


def gaps_to_the_truth(prediction):
    """In the height, over each draw's own error sd, and in the wave."""
    draws = np.array([draw.to_numpy() for draw in prediction])
    slopes, sigmas = prediction.parameters[["slope", "sigma"]].to_numpy().T[:, :, None]
    heights = 2 + slopes * TIMES.to_numpy()
    return (draws[:, :, 0] - heights) / sigmas, draws[:, :, 1] - np.sin(heights)


@pytest.mark.slow
@pytest.mark.parametrize("source", [{}, {"simulate": line, **HERE}], ids=["emulated", "real"])
def test_draws_come_with_or_without_measurement_error(result, source):
    exact, measured = (result.predict(200, noise=noise, **source) for noise in (False, True))
    assert max(np.abs(gaps).max() for gaps in gaps_to_the_truth(exact)) < 0.05
    errors, unobserved = gaps_to_the_truth(measured)
    assert errors.std(axis=0) == pytest.approx(1, abs=0.2)
    assert stats.kstest(errors.ravel(), "norm").pvalue > 0.001
    assert np.abs(unobserved).max() < 0.05
    assert "error is left out" in exact.conditioning
    assert "error is included" in measured.conditioning


def test_a_random_column_of_a_noiseless_study_keeps_its_law(result):
    chance = np.array([draw["chance"] for draw in result.predict(500)])
    levels = [0.05, 0.5, 0.95]
    # The draws reuse the values of a few dozen runs, whose median varies by a tenth.
    assert np.quantile(chance, levels) == pytest.approx(stats.expon.ppf(levels), rel=0.3, abs=0.05)


def test_the_summaries_of_replicates_hold_the_error(result):
    summaries = emulate_summaries(fitted_posterior(result), 300)
    slopes, sigmas = result.sample(300)[["slope", "sigma"]].to_numpy().T[:, :, None]
    errors = (summaries - 2 - slopes * TIMES[:SEEN].to_numpy()) / sigmas
    assert errors.std() == pytest.approx(1, abs=0.08)


@pytest.mark.slow
def test_a_noisy_simulator_is_smoothed_as_by_a_kalman_filter():
    def walk(params, rng):
        return np.cumsum(rng.normal(params["drift"], 1, 8))

    data = np.array([1.5, 0.5, 3.0, 2.0, 4.5, np.nan, np.nan, np.nan])
    noise, prior = bayesabc.noise.Normal(0.7), {"drift": stats.norm(0, 0.5)}
    days = np.arange(1, 9)
    covariance = np.minimum.outer(days, days) + 0.25 * np.outer(days, days)
    gain = np.linalg.solve(covariance[:5, :5] + 0.49 * np.eye(5), covariance[:5]).T
    sds = np.sqrt(np.diag(covariance - gain @ covariance[:5]))
    tables = [
        space_filling(walk, prior, 200, seed, observed=data, noise=noise)
        .predict(noise=False)
        .summary()
        for seed in range(5)
    ]
    mean, sd = (np.mean([table[column] for table in tables], axis=0) for column in ("mean", "sd"))
    assert np.sqrt(np.mean(((mean - gain @ data[:5]) / sds) ** 2)) < 0.3
    assert sd == pytest.approx(sds, rel=0.25)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
def test_a_solver_is_interpolated_more_exactly_than_a_regression_for_noisy_runs(monkeypatch):
    def error(result):
        prediction = result.predict(50, noise=False)
        real = [model.simulate(params, None) for _, params in prediction.parameters.iterrows()]
        return np.abs(np.log(np.array(list(prediction)) / np.array(real))).mean()

    model = bayesabc.examples.get("lynx_hare")
    options = {"observed": model.observed, "noise": model.noise, "batch_size": 20}
    results = [quick(model.simulate, model.prior, 120, seed=seed, **options) for seed in (1, 2)]
    interpolated = np.array([error(result) for result in results])
    monkeypatch.setattr("bayesabc.prediction.emulation.sharpened", lambda drawn, *given: drawn)
    assert stats.gmean([error(result) for result in results] / interpolated) > 1.5
