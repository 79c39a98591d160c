import numpy as np
import pytest
from scipy import special
from support import SQUARE, codes, quick, space_filling

from bayesabc import examples, plot
from bayesabc.problem.prior import Prior
from bayesabc.surrogates.summaries.calibration_check import check_calibration
from bayesabc.surrogates.summaries.candidates import CANDIDATES
from bayesabc.surrogates.summaries.emulated import fit_gaussian

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
PRIOR = Prior({"b": (0, 1), "a": (0, 1)})


def direct(params, rng):
    return rng.normal([params["a"], params["b"]], 0.5)


def findings(shift, scale, seed=0):
    """The truth of `b` lies `shift` posterior sds above the mean, give or take `scale`."""
    scores = np.random.default_rng(seed).normal([0, shift], [1, scale], (150, 2))
    return list(check_calibration(special.ndtr(scores), PRIOR))


@pytest.mark.parametrize(
    ("shift", "scale", "words"),
    [(0.6, 1, "too low"), (-0.6, 1, "too high"), (0, 1.7, "too narrow"), (0, 0.6, "too wide")],
)
def test_a_finding_names_the_parameter_and_its_fault(shift, scale, words):
    [finding] = findings(shift, scale)
    assert finding.code == "miscalibrated"
    assert f"`b` came out {words}" in finding.message
    assert "Raise the budget" in finding.advice


def test_calibrated_ranks_seldom_draw_a_finding():
    assert sum(bool(findings(0, 1, seed)) for seed in range(300)) <= 6


@pytest.mark.usefixtures("rough_table")
def test_a_sound_fit_is_plotted_along_the_diagonal():
    result = space_filling(direct, SQUARE, 300, observed=[0.0, 0.0])
    assert "miscalibrated" not in codes(result)
    for panel in plot.fit(result).axes:
        assert panel.get_title() in SQUARE
        levels, shares = panel.lines[-1].get_data()
        assert np.abs(shares - levels).max() < 0.13


@pytest.mark.usefixtures("rough_table")
def test_left_out_runs_expose_a_model_that_is_off(monkeypatch):
    def misled(training):
        gaussian = fit_gaussian(training)
        return lambda rows, at: gaussian(rows, at) + 2 * at.inputs[:, 1]

    for name in list(CANDIDATES):
        monkeypatch.delitem(CANDIDATES, name)
    monkeypatch.setitem(CANDIDATES, "misled", misled)
    result = space_filling(direct, SQUARE, 300, observed=[0.0, 0.0])
    [finding] = [f for f in result.diagnose() if f.code == "miscalibrated"]
    assert "`b` came out too high" in finding.message
    assert result.sample(1000)["b"].mean() > 0.1


@pytest.mark.slow
def test_day_care_from_a_discrepancy_is_told_to_return_summaries():
    example = examples.get("daycare")

    def simulate(params, rng):
        return example.distance(example.simulate(params, rng), example.observed)

    result = quick(simulate, example.prior, 300, threshold=example.threshold, batch_size=30)
    [finding] = [f for f in result.diagnose() if f.code == "discrepancy_too_coarse"]
    assert "return the summaries" in finding.advice
