"""`posterior_unconfirmed`: each of its causes, and what it changes."""

import numpy as np
import pytest
from scipy import stats
from solvers import CATCHMENT, FILLING, FLOWS, LEVELS, WIDE, filling, river
from support import codes, play, quick

import bayesabc
from bayesabc.noise import Normal

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


def settled_study(runs=80):
    study = bayesabc.Study(WIDE, seed=1, **FILLING)
    for _ in range(runs // 10):
        play(study, filling, 10)
    return study


def only_message(result):
    [finding] = result.diagnose()
    assert finding.code == "posterior_unconfirmed"
    return finding.message


@pytest.mark.slow
def test_too_few_runs_draw_one_warning_and_no_advice_on_the_prior(tmp_path):
    prior = CATCHMENT | {"sigma": (0.01, 2)}
    with pytest.warns(bayesabc.ReliabilityWarning, match="Real runs do not confirm"):
        result = quick(river, prior, 36, observed=FLOWS, noise=Normal("sigma"))
    assert "Real runs" in only_message(result)
    summary = result.summary()
    assert (summary["mean_high"] - summary["mean_low"] > summary["sd"]).all()
    assert not result.history(2)["reliable"].any()
    page = result.report(tmp_path / "page.html").read_text("utf-8")
    assert "have not confirmed" in page
    assert "uncertain by at most" not in page


@pytest.mark.slow
def test_runs_that_fit_otherwise_than_predicted_widen_the_intervals():
    study = settled_study()
    before = study.result()
    assert not codes(before)
    for params in before.sample(10).to_dict("records"):
        study.add(params, filling(params) + 1.2)
    after = study.result()
    assert "otherwise than was predicted" in only_message(after)
    widths = [each.summary().eval("(mean_high - mean_low) / sd") for each in (before, after)]
    assert (widths[1] > 4 * widths[0]).all()


def test_a_far_better_fit_among_the_last_runs():
    study = bayesabc.Study(WIDE, seed=1, **FILLING)
    for _ in range(8):
        play(study, lambda params, rng: filling(params) + 4 * (-1) ** np.arange(8), 10)
    study.add({"s": 500, "d": 0.002}, LEVELS)
    assert "had not ended" in only_message(study.result())


def test_last_runs_that_all_lie_elsewhere_confirm_nothing():
    study, rng = settled_study(60), np.random.default_rng(0)
    for _ in range(60):
        params = {"s": rng.uniform(100, 900), "d": rng.uniform(0.01, 1)}
        study.add(params, filling(params))
    assert "too few fell within it" in only_message(study.result())


def test_a_parameter_that_no_reused_run_varied(tmp_path):
    quick(filling, WIDE | {"d": 0.2}, 30, store=tmp_path / "old.db", **FILLING)
    assert "No run varied `d`" in only_message(
        quick(filling, WIDE, 0, reuse=tmp_path / "old.db", **FILLING)
    )


@pytest.mark.slow
def test_a_phase_near_zero_is_one_mode_at_both_ends():
    times = np.linspace(0, 6, 20)

    def wave(params, rng):
        return params["height"] * np.sin(times + params["phase"])

    observed = np.sin(times - 0.03)
    prior = {"height": stats.loguniform(0.1, 10), "phase": (0, 2 * np.pi)}
    [finding] = quick(wave, prior, 120, observed=observed, noise=Normal(0.3)).diagnose()
    assert "may be one mode" in finding.message
    assert "shift the prior" in finding.advice
