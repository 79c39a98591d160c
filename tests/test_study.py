import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import SQUARE, bowl, play, quick

from bayesabc import Study
from bayesabc.acquisition import RULES

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
SCALES = st.floats(-9, 9).map(lambda exponent: 10**exponent)


def started(**options):
    study = Study(SQUARE, seed=3, **options)
    play(study, bowl, 12)
    return study


def test_the_order_of_telling_and_a_look_at_the_result_change_nothing():
    forward, backward = started(), started()
    for study, step in ((forward, 1), (backward, -1)):
        for trial in study.ask(5)[::step]:
            study.tell(trial.id, bowl(trial.params, np.random.default_rng(trial.seed)))
    backward.result().sample(10)
    assert forward.ask(3) == backward.ask(3)


def test_initial_design_is_the_same_however_it_is_asked_for():
    whole, pieces = Study(SQUARE, seed=1), Study(SQUARE, seed=1)
    assert whole.ask(40) == pieces.ask(3) + pieces.ask(37)
    assert len({trial.seed for trial in whole.pending}) == 40
    assert Study(SQUARE, seed=2).ask(1) != whole.pending[:1]


def test_a_study_without_a_seed_records_the_one_it_drew():
    study = Study(SQUARE)
    assert study.ask(2) == Study(SQUARE, seed=study.seed).ask(2)


def test_later_asks_steer_clear_of_what_is_pending():
    study = started(acquisition="maxv")
    points = np.array([list(study.ask(1)[0].params.values()) for _ in range(4)])
    assert np.ptp(points, axis=0).max() > 0.2
    assert repr(study) == "Study of a, b: 12 done, 0 failed, 4 pending"


def test_added_simulations_count_as_much_as_asked_ones():
    asked, added = started(), Study(SQUARE, seed=3)
    for row in asked.simulations.to_dict("records"):
        assert added.add({"b": row["b"], "a": row["a"]}, row["discrepancy"]) == row["id"]
    assert added.ask(2) == asked.ask(2)


def test_failures_are_recorded_and_the_design_goes_on_until_enough_succeed():
    study, twin = Study(SQUARE, seed=1), Study(SQUARE, seed=1)
    for trial in study.ask(10)[3:]:
        study.tell(trial.id, 1.0, seconds=2.5)
    study.tell(0, error="disk full")
    study.tell(1, np.nan)
    study.tell(np.int64(2), np.inf)
    table = study.simulations
    assert list(table) == ["id", "a", "b", "discrepancy", "status", "seconds", "error"]
    assert table["status"].tolist() == ["failed"] * 3 + ["done"] * 7
    assert (table["error"][0], table["seconds"][9]) == ("disk full", 2.5)
    assert study.ask(1) == twin.ask(11)[10:]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda study: study.tell(99, 1.0), "no trial"),
        (lambda study: study.tell(0, 1.0), "already told"),
        (lambda study: study.tell(12), "either `value`"),
        (lambda study: study.tell(12, 1.0, error="both"), "either `value`"),
        (lambda study: study.tell(12, [1.0, 2.0]), "one number"),
        (lambda study: study.ask(0), "`n` is 0"),
        (lambda study: study.add({"a": 0}, 1.0), r"lacks \['b'\]"),
        (lambda study: study.add({"a": 0, "b": 0, "c": 0}, 1.0), r"\['c'\]"),
        (lambda study: study.add({"a": 0, "b": 7}, 1.0), "outside the prior"),
        (lambda study: study.add({"a": 0, "b": 0}, "low"), "one number"),
    ],
)
def test_a_mistake_is_refused_and_loses_nothing(mistake, message):
    study = started(acquisition="rand")
    pending, before = study.ask(1), study.simulations
    with pytest.raises(ValueError, match=message):
        mistake(study)
    assert study.pending == pending
    pd.testing.assert_frame_equal(study.simulations, before)


def test_a_result_needs_some_simulations():
    with pytest.raises(ValueError, match="at least 4 successful"):
        Study(SQUARE).result()


@pytest.mark.slow
@settings(max_examples=12)
@given(
    unit=SCALES,
    output_unit=SCALES,
    shift=st.floats(-50, 50),
    rule=st.sampled_from(sorted(RULES)),
    threshold=st.sampled_from([None, 5.5]),
)
def test_units_and_the_order_of_names_change_nothing(unit, output_unit, shift, rule, threshold):
    def natural(params, rng):
        return bowl({"a": params["a"], "b": np.log(params["b"])}, rng)

    def converted(params, rng):
        params = {"a": params["a"] / unit - shift, "b": params["b"] / unit}
        return (natural(params, rng) + shift) * output_unit

    options = {"acquisition": rule, "budget": 25, "batch_size": 5}
    first = quick(natural, {"a": (-3, 3), "b": stats.lognorm(1)}, threshold=threshold, **options)
    prior = {"b": stats.lognorm(1, scale=unit), "a": ((shift - 3) * unit, (shift + 3) * unit)}
    second = quick(
        converted, prior, threshold=threshold and (threshold + shift) * output_unit, **options
    )

    assert list(second.sample(1)) == ["b", "a"]
    assert second.threshold / output_unit - shift == pytest.approx(first.threshold)
    for table in (lambda r: r.simulations, lambda r: r.sample(50)):
        restored = table(second)[["a", "b"]] / unit - [shift, 0]
        assert_allclose(restored, table(first)[["a", "b"]], atol=1e-6)


def test_units_and_order_of_summaries_change_nothing_under_the_default_distance():
    def summaries(params, rng):
        return np.array([params["a"], params["a"] + params["b"]]) + rng.normal(0, 0.3, 2)

    def converted(params, rng):
        x, y = summaries(params, rng)
        return {"y": 1e-7 * y, "x": 1e5 * x + 32}

    first = quick(summaries, observed=[1.0, 0.5], budget=40).simulations
    second = quick(converted, observed={"y": 0.5e-7, "x": 1e5 + 32}, budget=40).simulations
    columns = ["a", "b", "discrepancy"]
    assert_allclose(second[columns], first[columns], atol=1e-6)
