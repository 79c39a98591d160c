"""Each finding fires on a problem that has its fault, and none fires on one that has none."""

import numpy as np
import pytest
from scipy import stats
from support import SQUARE, bowl, codes, play, quick, space_filling

from bayesabc import Study

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


def centre(params):
    return 6 + params["a"] ** 2 + params["b"] ** 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "seed"),
    [
        ({"a": (-3, 3)}, 1),
        (SQUARE, 2),
        (SQUARE, 3),
        ({"a": stats.norm(1, 2), "b": stats.t(3, scale=2), "c": (-3, 3)}, 4),
    ],
)
def test_a_healthy_run_has_no_findings(prior, seed):
    diagnosis = quick(prior=prior, budget=150, seed=seed).diagnose()
    assert diagnosis == []
    assert repr(diagnosis) == "No problems found."


@pytest.mark.slow
@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: rng.exponential(),
        lambda rng: rng.standard_t(2) / 2,
        lambda rng: rng.choice([-1, 1]),
    ],
    ids=["skewed", "heavy", "two-valued"],
)
@pytest.mark.usefixtures("rough_posterior")
def test_noise_that_is_not_gaussian(noise):
    result = quick(
        lambda p, rng: centre(p) + noise(rng), budget=200, batch_size=20, surrogate="global"
    )
    assert "residuals_not_gaussian" in codes(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spread",
    [lambda p: 0.2 + 0.5 * (centre(p) - 6), lambda p: np.exp(np.clip(p["a"], -1, 1))],
    ids=["grows-away-from-the-mode", "varies-across-the-mode"],
)
@pytest.mark.usefixtures("rough_posterior")
def test_noise_of_changing_spread(spread):
    result = quick(
        lambda p, rng: centre(p) + spread(p) * rng.normal(),
        budget=200,
        batch_size=20,
        surrogate="global",
    )
    assert "residual_spread" in codes(result)


@pytest.mark.usefixtures("rough_posterior")
def test_thresholds_that_few_or_no_runs_reach():
    study, lowest = Study(SQUARE, seed=1, initial_design=150), 2.5
    play(study, bowl, 150)
    study.add({"a": 0, "b": 0}, lowest)  # one freak run, far below all the others
    result = study.result()
    assert "threshold_unreachable" in codes(result.with_threshold(lowest - 0.01))
    assert "threshold_rarely_reached" in codes(result.with_threshold(lowest))
    assert not any(code.startswith("threshold") for code in codes(result.with_threshold(6.0)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ((0.2, 5), "lower bound, 0.2"),
        ((-5, 0), "upper bound, 0"),
        (stats.norm(-6, 1), "upper tail"),
    ],
)
def test_mass_against_a_bound(bounds, words):
    diagnosis = quick(prior={"b": bounds, "a": (-3, 3)}, budget=100).diagnose()
    [finding] = [finding for finding in diagnosis if finding.code == "mass_at_bound"]
    assert "`b`" in finding.message
    assert words in finding.message
    assert "Widen the prior" in str(finding)


@pytest.mark.slow
@pytest.mark.parametrize("idle", [(0, 1), stats.lognorm(1)])
def test_a_parameter_the_data_say_nothing_about(idle):
    result = quick(
        lambda p, rng: bowl({"x": p["x"]}, rng), {"x": (-3, 3), "idle": idle}, 200, batch_size=20
    )
    [finding] = result.diagnose()
    assert finding.code == "uninformed_parameter"
    assert "`idle`" in finding.message


def test_a_weak_importance_sample_and_an_unsettled_posterior():
    def rugged(params, rng):
        return np.sin(3 * np.array(list(params.values()))).sum() + 0.02 * rng.normal()

    found = codes(
        space_filling(rugged, dict.fromkeys("abc", (-3, 3)), 25, threshold=-9.0, surrogate="global")
    )
    assert {"weak_importance_sample", "budget_too_small"} <= found
