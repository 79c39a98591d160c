"""`Study.retry`: chosen failures are repeated, and the store keeps everything else."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support import SQUARE, bowl, play, quick

from bayesabc import StoreError, Study, load

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


def pair(params, rng):
    return rng.normal([params["a"], params["b"]], 0.3)


@pytest.fixture(params=["in memory", "stored"])
def study(request, tmp_path):
    """Runs 1, 4 and 9 have failed, and the first of them left an output."""
    store = tmp_path / "run.db" if request.param == "stored" else None
    study = Study(SQUARE, observed=[0, 0], store=store, seed=1)
    study.asked = study.ask(10)
    for trial in study.asked:
        if trial.id in (4, 9):
            study.tell(trial.id, error="no licence", timed_out=trial.id == 9)
        else:
            study.tell(trial.id, [np.nan if trial.id == 1 else trial.id, 0])
    return study


def test_chosen_failures_become_pending_with_their_seeds(study):
    assert study.retry([9, 1]) == study.pending == [study.asked[1], study.asked[9]]
    assert study.retry(1) == [study.asked[1]]
    assert study.retry() == [study.asked[4]]
    assert study.retry() == []
    for id in (1, 4, 9):
        study.tell(id, [id, 0])
    assert [study.outputs[id][0] for id in range(10)] == list(range(10))
    assert study.simulations["status"].eq("done").all()


@pytest.mark.parametrize(
    ("ids", "words"), [([1, 2], "Run 2 succeeded"), ([1, 10], "no trial"), ("14", "`id`")]
)
def test_a_wrong_id_changes_nothing(study, ids, words):
    with pytest.raises((ValueError, TypeError), match=words):
        study.retry(ids)
    assert study.pending == []


def test_a_study_that_is_open_elsewhere_follows(tmp_path):
    first = Study(SQUARE, observed=[0, 0], store=tmp_path / "run.db", seed=1)
    play(first, lambda params, rng: pair(params, rng) * (np.nan if params["a"] > 1 else 1), 12)
    second = load(tmp_path / "run.db")
    trials = first.retry()
    first.tell(trials[0].id, [5, 5])
    assert second.pending == trials[1:]
    second.tell(trials[1].id, [6, 6])
    assert first.simulations.equals(second.simulations)
    assert list(first.outputs[trials[1].id]) == [6, 6]
    with closing(sqlite3.connect(tmp_path / "run.db")) as connection:
        for table in ("outcomes", "outputs"):
            query = f"SELECT max(position) - count(*) FROM {table}"
            assert connection.execute(query).fetchone() == (0,)


def test_infer_repeats_them_within_the_same_budget(tmp_path):
    options = {"store": tmp_path / "run.db", "budget": 20}
    before = quick(lambda p, rng: bowl(p, rng) if p["a"] < 2 else np.nan, **options).simulations
    failed = before["id"][before["status"] == "failed"]
    assert len(load(options["store"]).retry(failed)) == len(failed) > 0
    after = quick(**options).simulations
    assert after["status"].tolist() == ["done"] * 20
    assert after[["a", "b"]].equals(before[["a", "b"]])


def test_it_is_refused_while_the_study_runs(tmp_path):
    def simulate(params, rng):
        with pytest.raises(StoreError, match="already running"):
            load(tmp_path / "run.db").retry()
        return bowl(params, rng)

    assert quick(simulate, budget=10, store=tmp_path / "run.db").simulations["error"].count() == 0
