import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal
from support import SQUARE, play, quick, space_filling

from bayesabc import StoreError, Study, load
from bayesabc.problem.outputs import Outputs

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
PRIOR = {"mu": (-3, 3), "sigma": (0.5, 4)}
SAMPLE = np.random.default_rng(0).normal(1, 2, 200)
DATES = pd.date_range("2024-03-01", periods=5, name="date")


def sample(params, rng):
    return rng.normal(params["mu"], params["sigma"], rng.integers(190, 210))


def moments(draws):
    return {"mean": draws.mean(), "sd": draws.std()}


def quartiles(draws):
    return np.quantile(draws, [0.25, 0.5, 0.75])


def seen(observed, output):
    """What `summarise` is given for this output."""
    calls = []
    Outputs(observed, summarise=lambda given: calls.append(given) or 1.0).read(output)
    return calls[-1]


def test_it_is_the_same_as_summarising_inside_the_simulator():
    outside = quick(sample, PRIOR, 20, observed=SAMPLE, summarise=moments)
    inside = quick(lambda *given: moments(sample(*given)), PRIOR, 20, observed=moments(SAMPLE))
    assert outside.sample(5).equals(inside.sample(5))
    assert moments(outside.outputs[3]) == inside.outputs[3]
    assert outside.discrepancy(outside.outputs[3]) == pytest.approx(
        outside.simulations["discrepancy"][3]
    )


def test_other_summaries_cost_no_run(tmp_path):
    first = tmp_path / "first.db"
    space_filling(sample, PRIOR, 60, observed=SAMPLE, summarise=moments, store=first)
    result = Study(PRIOR, observed=SAMPLE, summarise=quartiles, reuse=first, seed=1).result()
    fresh = space_filling(sample, PRIOR, 60, observed=SAMPLE, summarise=quartiles)
    assert result.sample(5).equals(fresh.sample(5))
    assert result.sample(2000).mean().tolist() == pytest.approx([1.05, 1.9], abs=0.25)


def test_a_store_gives_a_result_without_the_function_and_notices_another(tmp_path):
    options = {"observed": SAMPLE, "store": tmp_path / "run.db"}
    result = space_filling(sample, PRIOR, 12, summarise=moments, **options)
    study = load(options["store"])
    assert study.result().sample(5).equals(result.sample(5))
    with pytest.raises(ValueError, match=r"summarise=\.\.\."):
        study.add({"mu": 0, "sigma": 1}, SAMPLE)
    assert load(options["store"], summarise=moments).add({"mu": 0, "sigma": 1}, SAMPLE) == 12

    def clipped(draws):
        """The same for the data, and not for the runs."""
        return moments(draws.clip(SAMPLE.min(), SAMPLE.max()))

    for other, words in ((quartiles, "`observed` has changed"), (clipped, "no longer agrees")):
        with pytest.raises(StoreError, match=f"`summarise`.*{words}.*`reuse="):
            Study(PRIOR, summarise=other, **options)
    with pytest.raises(StoreError, match="made with `summarise`"):
        Study(PRIOR, **options)


def test_an_output_is_summarised_on_the_datas_labels_and_with_its_gaps():
    output = pd.DataFrame({"beds": 9, "deaths": range(5), "cases": range(10, 15)}, DATES)[::-1]
    observed = pd.DataFrame({"cases": [1, np.nan, 1], "deaths": 1}, DATES[:3])
    expected = pd.DataFrame({"cases": [10, np.nan, 12], "deaths": [0, 1, 2]}, DATES[:3])
    for form in (output, output.reset_index(), dict(output), expected.fillna(7).to_numpy()):
        pd.testing.assert_frame_equal(seen(observed, form), expected, check_freq=False)
    noted = seen(observed.assign(note="x"), output.assign(note="y"))
    assert_equal(noted["cases"].to_numpy(), [10, np.nan, 12])
    mixed = seen({"cases": observed["cases"], "ages": [1, 2]}, {"ages": [5], **output})
    assert (list(mixed), mixed["cases"].sum(), mixed["ages"]) == (["cases", "ages"], 22, [5])
    assert seen(np.ma.masked_equal([1, 2, 3], 2), np.array([4, 50, 6])).sum() == 10
    with pytest.raises(ValueError, match="no value for '2024-03-03'"):
        seen(observed, output.tail(2))


@pytest.mark.parametrize(
    ("observed", "output"),
    [
        (np.array([1, 2]), np.array([3, 4, 5])),
        (pd.Series([1, 2]), pd.Series([3, 4, 5])),
        (pd.Series([1, 2], [0, 0.71]), pd.Series([3, 4], [0, 0.32])),
        (pd.Series([1, 2], [0.2, 0.71]), pd.Series([3, 4], [0.1, 0.32])),
        (pd.DataFrame({"sex": list("ff"), "age": 1}), pd.DataFrame({"sex": list("mf"), "age": 2})),
        ((np.zeros(1), np.zeros(2)), (np.ones(3), np.ones(0))),
        (["ACGT", "ACGA"], ["TTTT"]),
        ([1, 2], [3, 4]),
    ],
)
def test_samples_and_events_reach_it_as_they_are(observed, output):
    assert repr(seen(observed, output)) == repr(output)


def test_an_output_of_nothing_but_nan_is_a_failure():
    study = Study(SQUARE, observed=pd.Series([1, 2]), summarise=lambda series: series.sum())
    for output in (np.nan, pd.Series([np.nan, np.nan]), pd.Series([1, np.nan])):
        study.add({"a": 0, "b": 0}, output)
    assert study.simulations["status"].tolist() == ["failed", "failed", "done"]


def test_a_summary_lost_to_a_gap_is_reported():
    with pytest.warns(UserWarning, match="NaN for 'mean'.*np.nanmean"):
        Study(SQUARE, observed=[1, np.nan], summarise=lambda x: {"mean": np.mean(x), "first": x[0]})


def test_an_output_that_it_cannot_take_is_kept_for_a_mended_function(tmp_path):
    calls = itertools.count()

    def events(params, rng):  # a first output that does not fit would stop the study
        return rng.random(0 if next(calls) == 3 else 5)

    options = {"observed": np.ones(3), "seed": 1}
    runs = space_filling(events, SQUARE, 12, summarise=np.max, store=tmp_path / "a.db", **options)
    error, *_ = runs.simulations["error"].dropna()
    assert error.startswith("`summarise` raised")
    mended = Study(SQUARE, summarise=lambda x: x.max(initial=0), reuse=tmp_path / "a.db", **options)
    assert mended.successes == 12


def test_a_function_that_changes_its_argument_harms_nothing():
    def centred(draws):
        draws -= draws.mean()
        return draws.max()

    observed = SAMPLE.copy()
    study = Study(SQUARE, observed=observed, summarise=centred)
    play(study, lambda params, rng: observed, 2)
    assert_equal([observed, study.outputs[0]], [SAMPLE, SAMPLE])
