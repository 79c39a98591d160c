"""`emulate`, against functions whose Sobol indices are known."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from support import SQUARE, codes, quick

import bayesabc

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
DAYS = pd.date_range("2024-03-01", periods=9, name="date")
SHARES = np.linspace(0, 1, 9)


def emulate(simulate, prior=SQUARE, budget=40, **options):
    defaults = {"workers": 1, "seed": 1, "progress": False, "batch_size": 10}
    return bayesabc.emulate(simulate, prior, budget, **defaults | options)


def handover(params, rng):
    """From `b` to `a`."""
    return pd.DataFrame(
        {"level": SHARES * params["a"] + (1 - SHARES) * params["b"], "size": 7}, DAYS
    )


@pytest.fixture(scope="module")
def series():
    return emulate(handover, {"b": (-3, 3), "idle": stats.norm(), "a": (-3, 3), "fixed": 2})


def test_a_series_is_predicted_and_shared_out(series):
    points = pd.DataFrame({"a": [1, -2], "b": [2, 0.5], "idle": 0}, ["x", "y"])
    mean, sd = series.predict(points)
    assert list(mean.index) == ["x", "y"]
    assert_allclose(mean["level[2024-03-05]"], [1.5, -0.75], atol=0.01)
    assert (mean["size[2024-03-05]"] == 7).all()
    assert sd.to_numpy().max() < 0.02
    table = series.sobol()
    assert list(table.loc["level[2024-03-02]"].index) == ["b", "idle", "a"]
    of_a = table.xs("a", level="parameter").filter(like="level", axis=0)
    exact = SHARES**2 / (SHARES**2 + (1 - SHARES) ** 2)
    assert_allclose(of_a[["first", "total"]].T, [exact, exact], atol=0.01)
    assert table.loc["size[2024-03-02]"].isna().all(axis=None)
    assert series.validation()["explained"].min() > 0.999
    assert not series.diagnose()
    with pytest.raises(ValueError, match="a = 4, outside the prior"):
        series.predict({"a": 4, "b": 0, "idle": 0})


def test_its_plots(series):
    [panel] = bayesabc.plot.sobol(series).axes
    curves = {line.get_label(): line.get_ydata() for line in panel.lines}
    assert_allclose([curves["a"][-1], curves["b"][0], curves["idle"].max()], [1, 1, 0], atol=0.01)
    [panel] = bayesabc.plot.validation(series).axes
    assert_allclose(*panel.collections[1].get_offsets().T, atol=0.02)
    pyplot.close("all")


def test_infer_reuses_its_runs_and_a_larger_budget_adds_to_them(tmp_path):
    store = tmp_path / "e.db"
    first = emulate(handover, budget=20, store=store).simulations
    more = emulate(handover, budget=30, store=store).simulations
    assert more[:20].equals(first)
    observed, noise = handover({"a": 1, "b": -1}, None)["level"], bayesabc.noise.Normal(0.3)
    result = quick(handover, budget=0, observed=observed, noise=noise, reuse=store)
    assert len(result.simulations) == 30
    assert_allclose(result.sample().mean(), [1, -1], atol=0.05)
    with pytest.raises(bayesabc.StoreError, match="made by `emulate`"):
        quick(handover, store=store)


def test_a_studys_runs_do_not_cover_the_prior():
    observed, noise = handover({"a": 1, "b": -1}, None)["level"], bayesabc.noise.Normal(0.01)
    result = quick(handover, budget=100, observed=observed, noise=noise, surrogate="outputs")
    with pytest.warns(bayesabc.ReliabilityWarning, match="crowd in part of the prior.*between"):
        emulator = result.emulator()
    assert_allclose(emulator.predict({"a": -2, "b": 2})[0]["level[2024-03-09]"], -2, atol=0.05)


def test_doubts_and_refusals():
    assert codes(emulate(lambda p, rng: np.sin(9 * p["a"] * p["b"]))) == {"emulator_poor"}
    assert codes(emulate(lambda p, rng: p["b"] if p["a"] < 1 else np.nan, budget=60)) == {
        "failed_simulations"
    }
    with pytest.raises(ValueError, match="same output"):
        emulate(lambda p, rng: 3)
    tied = emulate(lambda p, rng: p["a"], budget=20, constraint=lambda p: p["a"] < p["b"])
    with pytest.raises(ValueError, match="independent parameters"):
        tied.sobol()


@pytest.mark.slow
def test_ishigami_with_failures():
    def simulate(params, rng):
        x, y, z = params.values()
        return np.nan if rng.random() < 0.1 else np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2

    alone, together = (1 + np.pi**4 / 50) ** 2 / 2, 8 * np.pi**8 / 22_500
    exact = np.array([[alone, 49 / 8, 0], [alone + together, 49 / 8, together]])
    exact, held = exact.T / (alone + 49 / 8 + together), []
    for seed in range(3):
        table = emulate(simulate, dict.fromkeys("xyz", (-np.pi, np.pi)), 300, seed=seed).sobol()
        assert_allclose(table[["first", "total"]], exact, atol=0.04)
        lows, highs = (
            table[[f"first_{end}", f"total_{end}"]].to_numpy() for end in ("low", "high")
        )
        assert (highs - lows).max() < 0.15
        held.append((lows <= exact) & (exact <= highs))
    assert np.mean(held) > 0.8


@pytest.mark.slow
def test_a_random_simulators_noise_is_told_from_doubt():
    def simulate(params, rng):
        return {"y": np.sin(params["a"]) + rng.normal(0, 0.35 + 0.08 * params["b"])}

    points = pd.DataFrame(np.random.default_rng(0).uniform(-2.8, 2.8, (400, 2)), columns=["a", "b"])
    held, validations = [], []
    for seed in range(3):
        emulator = emulate(simulate, budget=300, seed=seed)
        (mean, doubt), (_, whole) = emulator.predict(points), emulator.predict(points, noise=True)
        assert doubt["y"].median() < 0.1
        assert np.abs(np.log(whole["y"] / (0.35 + 0.08 * points["b"]))).median() < 0.2
        held.append(np.abs(mean["y"] - np.sin(points["a"])) < 2 * doubt["y"])
        validations.append(emulator.validation().loc["y"])
        assert_allclose(emulator.sobol()["total"], [1, 0], atol=0.04)
    assert np.mean(held) > 0.8
    assert_allclose(np.mean(validations, axis=0), [0.78, 0.9, 0.22], atol=0.06)


@pytest.mark.slow
def test_the_few_that_matter_among_two_hundred():
    def simulate(params, rng):
        return params["k"][[3, 50, 120]] @ [3, 2, 1]

    totals = emulate(simulate, {"k": stats.norm(np.zeros(200))}, 150).sobol()["total"]
    exact = np.bincount([3, 50, 120], [9, 4, 1], 200) / 14
    assert_allclose(totals, exact, atol=0.02)
