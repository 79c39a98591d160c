import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bayesabc
from bayesabc import _wording as wording
from bayesabc.data.observation import Observation
from bayesabc.noise import LogNormal, NegativeBinomial, Normal, Poisson, StudentT
from bayesabc.noise.matching import error_model
from bayesabc.posterior.residual_checks import check_residuals
from bayesabc.posterior.residuals import BestRun


def curve(count):
    return 20 * np.exp(-np.linspace(0, 3, count)) + 1


def findings(noise, observed, simulated):
    data = Observation.of(observed)
    run = BestRun(0, data, error_model(noise, data), {"s": np.ones(1)}, np.ravel(simulated))
    return {finding.code: finding for finding in check_residuals(run, noise, ["s"])}


@pytest.mark.parametrize(
    "noise",
    [
        Normal(1),
        Normal(0.1, relative=0.1),
        Normal(1, limits=(3, None)),
        Normal(0.5) + Normal(1, correlation_time=5),
        LogNormal(0.3, correlation_time=3),
        StudentT(1, 3),
        Poisson(),
        NegativeBinomial(2),
    ],
)
def test_at_most_one_well_specified_fit_in_twenty_draws_a_finding(noise):
    rng, alarms = np.random.default_rng(0), []
    for count in (12, 40, 150):
        true = curve(count)
        errors = error_model(noise, Observation.of(true.round()))
        draws = errors.draw(np.tile(true, (70, 1)), {}, rng)
        alarms += [bool(findings(noise, observed, true)) for observed in draws]
    assert np.mean(alarms) <= 0.05


FAULTS = {
    "residuals_correlated": lambda rng: signal.lfilter([0.8], [1, -0.6], rng.normal(size=150)),
    "residuals_heavy_tailed": lambda rng: rng.standard_t(2.5, 150),
    "residuals_uneven": lambda rng: rng.normal(0, curve(150) / 8),
}
MENDS = {
    "residuals_correlated": "correlation_time",
    "residuals_heavy_tailed": "dof",
    "residuals_uneven": "relative",
}


@pytest.mark.parametrize("code", FAULTS)
def test_each_fault_gets_its_own_finding_with_a_line_that_works(code):
    rng, true = np.random.default_rng(0), curve(150)
    found = [findings(Normal("s"), true + FAULTS[code](rng), true) for _ in range(20)]
    assert sum(list(each) == [code] for each in found) >= 15
    advice = next(each[code].advice for each in found if code in each)
    names = vars(bayesabc.noise) | {"stats": stats}
    noise, priors = (
        eval(part, names) for part in re.search("`noise=(.*?)`, with `(.*?)`", advice).groups()
    )
    assert MENDS[code] in noise.sizes
    study = bayesabc.Study({"a": (0, 1), "s": (0.1, 1)} | priors, observed=true, noise=noise)
    assert len(study.ask(1)) == 1


def test_a_slow_drift_under_a_known_instrument_is_added_to_it():
    rng, true = np.random.default_rng(0), curve(300)
    observed = true + rng.normal(size=300) + 0.6 * np.sin(np.arange(300) / 15)
    advice = findings(Normal(1), observed, true)["residuals_correlated"].advice
    assert 'Normal(1) + Normal("drift_sd", correlation_time="drift_time")' in advice


def test_a_pattern_far_within_the_stated_error_is_no_fault():
    true = curve(100)
    assert "residuals_correlated" in findings(Normal(0.01), 1.001 * true, true)
    assert not findings(Normal(1), 1.001 * true, true)


def test_columns_of_unlike_error_are_told_apart_in_the_readers_own_form():
    rng, true = np.random.default_rng(0), np.tile(curve(40)[:, None], 2)
    table = pd.DataFrame(true + rng.normal(0, [0.3, 1.5], true.shape), columns=["a", "b"])
    assert (
        '{"a": Normal("error_sd_a"), "b":'
        in findings(Normal("s"), table, true)["residuals_uneven"].advice
    )
    with wording.on_the_command_line():
        advice = findings(Normal("s"), table, true)["residuals_uneven"].advice
    assert '`noise = { a = { distribution = "normal", sd = "error_sd_a" }, b =' in advice
