import pandas as pd
import pytest
from scipy import stats
from support import SQUARE, bowl, codes, quick, space_filling

from bayesabc import ReliabilityWarning, SimulationError, StoreError, Study, load
from bayesabc.study import campaign_of

DAYS = pd.Index([1, 2, 3, 4], name="day")
DATA = pd.DataFrame({"x": 1.0, "y": -1.0}, DAYS[:2])


def table(params, rng):
    return pd.DataFrame(rng.normal([params["a"], params["b"]], 0.4, (4, 2)), DAYS, ["x", "y"])


def never(params, rng):
    raise AssertionError("nothing should be simulated")


def means(result):
    return result.sample(2000).mean()[["a", "b"]].tolist()


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    path = tmp_path_factory.mktemp("reuse") / "earlier.db"
    space_filling(table, SQUARE, 64, observed=DATA, store=path)
    before = path.read_bytes()
    yield path
    assert path.read_bytes() == before


def test_other_data_are_fitted_from_what_was_not_compared(earlier):
    later = pd.DataFrame({"y": 2.0, "x": -0.5}, DAYS[1:])
    result = quick(table, budget=0, observed=later, reuse=earlier, progress=True)
    assert len(result.simulations) == 64
    assert means(result) == pytest.approx([-0.5, 2], abs=0.2)


@pytest.mark.parametrize(
    ("options", "inside"),
    [
        ({"prior": {"b": (-3, 0), "a": (0, 2)}}, "b <= 0 and 0 <= a <= 2"),
        ({"prior": SQUARE, "constraint": lambda p: p["a"] > p["b"]}, "a > b"),
        ({"prior": {"a": stats.norm(1, 0.2), "b": (-3, 3)}}, "abs(a - 1) <= 7 * 0.2"),
    ],
)
def test_runs_outside_the_new_prior_are_as_if_never_made(earlier, options, inside):
    source, by_hand = load(earlier), Study(observed=DATA, seed=1, **options)
    for run in source.simulations.query(inside).itertuples():
        by_hand.add({"a": run.a, "b": run.b}, source.outputs[run.id])
    study = Study(observed=DATA, reuse=earlier, seed=1, **options)
    assert 8 < len(study.simulations) < 40
    assert study.result().sample(5).equals(by_hand.result().sample(5))


@pytest.mark.usefixtures("rough_posterior")
def test_reused_runs_cost_no_budget_and_come_in_once(earlier, tmp_path):
    source = tmp_path / "copy.db"
    source.write_bytes(earlier.read_bytes())
    options = {"prior": {"a": (0, 3), "b": (-3, 3)}, "observed": DATA, "reuse": source}
    whole = quick(table, budget=10, batch_size=5, **options)
    for budget in (5, 5, 10):
        resumed = quick(table, budget=budget, batch_size=5, store=tmp_path / "new.db", **options)
    assert resumed.simulations[["a", "b"]].equals(whole.simulations[["a", "b"]])
    source.unlink()
    trials = campaign_of(Study(store=tmp_path / "new.db", **options)).ledger.trials
    assert [trial.origin for trial in trials] == ["reused"] * 32 + ["chosen"] * 10
    assert len({trial.seed for trial in trials}) == 42
    assert "simulator_changed" not in codes(resumed)


@pytest.mark.slow
def test_the_advice_to_widen_the_prior_works(tmp_path):
    options = {"simulate": table, "observed": DATA, "budget": 30}
    narrow = quick(prior={"a": (-1, 0), "b": (-2, 0)}, store=tmp_path / "a.db", **options)
    [finding] = [f for f in narrow.diagnose() if f.code == "mass_at_bound" and "`a`" in f.message]
    assert "`reuse`" in finding.advice
    with pytest.raises(StoreError, match=f'new `store` and set `reuse="{tmp_path / "a.db"}"`'):
        quick(store=tmp_path / "a.db", **options)
    wide = quick(store=tmp_path / "b.db", reuse=tmp_path / "a.db", **options)
    assert means(wide) == pytest.approx([1, -1], abs=0.2)
    origins = [trial.origin for trial in campaign_of(load(tmp_path / "b.db")).ledger.trials]
    assert origins == ["reused"] * 30 + ["design"] * 10 + ["chosen"] * 20


def test_discrepancies_and_failures_serve_another_prior_and_no_other_data(tmp_path):
    study = Study(SQUARE, store=tmp_path / "a.db", seed=1)
    for trial in study.ask(9)[:8]:
        study.tell(trial.id, **{"error": "diverged"} if trial.id == 2 else {"value": trial.id})
    reused = Study({"a": (-4, 4), "b": (-4, 4)}, reuse=tmp_path / "a.db")
    assert reused.simulations.equals(study.simulations)
    assert reused.pending == []
    with pytest.raises(StoreError, match="only discrepancies"):
        Study(SQUARE, observed=[1], reuse=tmp_path / "a.db")


def test_bare_outputs_keep_the_labels_of_the_data_that_they_were_made_for(tmp_path):
    study = Study(SQUARE, observed=pd.Series(0.0, DAYS), store=tmp_path / "a.db")
    study.add({"a": 0, "b": 0}, [10, 20, 30, 40])
    options = {"observed": pd.Series(0.0, [4, 2]), "distance": lambda s, o: s[0] - s[1]}
    assert Study(SQUARE, reuse=tmp_path / "a.db", **options).simulations["discrepancy"][0] == 20


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"prior": {"a": (0, 1), "c": (0, 1)}}, r"its parameters are \['a', 'b'\]"),
        ({"observed": DATA.assign(z=0)}, "do not fit.*no value for 'z'"),
        ({"observed": None}, "need `observed`"),
    ],
)
def test_runs_that_cannot_serve_are_refused_before_a_file_is_made(
    earlier, tmp_path, changes, words
):
    options = {"prior": SQUARE, "observed": DATA, "store": tmp_path / "new.db"}
    with pytest.raises(StoreError, match=words):
        quick(never, reuse=earlier, **options | changes)
    assert list(tmp_path.iterdir()) == []


def test_a_store_cannot_reuse_itself(earlier):
    with pytest.raises(StoreError, match=r"earlier-2\.db"):
        Study(SQUARE, observed=DATA, store=earlier, reuse=earlier)


def test_nothing_to_reuse_is_said(earlier):
    options = {"prior": {"a": (5, 6), "b": (5, 6)}, "observed": DATA, "reuse": earlier}
    with (
        pytest.warns(ReliabilityWarning, match="none is reused"),
        pytest.raises(SimulationError, match="Raise `budget`"),
    ):
        quick(table, budget=0, **options)


@pytest.mark.parametrize(("simulate", "error"), [(never, SimulationError), (bowl, ValueError)])
def test_reused_successes_do_not_hide_a_broken_simulator(earlier, simulate, error):
    with pytest.warns(ReliabilityWarning, match="has changed"), pytest.raises(error) as caught:
        quick(simulate, budget=300, observed=DATA, reuse=earlier)
    assert len(caught.value.study.simulations) <= 74
