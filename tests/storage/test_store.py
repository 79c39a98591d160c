import datetime
import enum
import json
import pickle
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import SQUARE, bowl, play, quick

import bayesabc
from bayesabc import JointPrior, StoreError, Study, load
from bayesabc.storage.database import FORMAT_VERSION, Database

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
SAMPLES = Path(__file__).with_name("samples")


def pair(params, rng):
    return rng.normal([params["a"], params["b"]], 0.3)


def euclidean(simulated, observed):
    return float(np.linalg.norm(simulated - observed))


def assert_same_runs(first, second):
    tables = [side.simulations.drop(columns="seconds") for side in (first, second)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "a study?#%.db"
    play(Study(SQUARE, store=path, seed=1), bowl, 12)
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"surrogate": "global"}, {}, {"simulate": pair, "observed": [0.5, 1]}]
)
def test_a_larger_budget_continues_exactly_as_one_run_would(tmp_path, options):
    for budget in (20, 20, 40, 60):
        resumed = quick(budget=budget, store=tmp_path / "run.db", **options)
    assert_same_runs(resumed, quick(budget=60, **options))
    pd.testing.assert_frame_equal(load(tmp_path / "run.db").result().sample(9), resumed.sample(9))
    assert [path.name for path in tmp_path.iterdir()] == ["run.db"]


def test_a_finished_run_simulates_nothing_more_and_keeps_its_seed(tmp_path):
    first = quick(store=tmp_path / "run.db", seed=None)
    again = quick(lambda params, rng: 1 / 0, budget=20, store=tmp_path / "run.db", seed=None)
    assert_same_runs(first, again)
    assert again.seed == first.seed


@pytest.mark.slow
def test_a_run_that_met_its_tolerance_stays_finished(tmp_path):
    options = {"prior": {"a": (-3, 3)}, "threshold": 6.0, "tolerance": 0.4}
    whole = quick(budget=400, **options)
    for budget in (len(whole.simulations) - 10, 400, 400):
        resumed = quick(budget=budget, store=tmp_path / "run.db", **options)
    assert resumed.stop_reason == "tolerance"
    assert_same_runs(resumed, whole)


def test_every_kind_of_prior_observation_and_outcome_comes_back(tmp_path):
    prior = {"z": (0.1, 0.7), "é;'": stats.loguniform(1e-3, b=1), "n": stats.Normal(mu=2, sigma=3)}
    observed = {"m": [[1, 2], [3, 4]], 5: 0.1}
    study = Study(prior, observed=observed, store=tmp_path / "run.db", kernel="matern52")
    play(study, lambda p, rng: {5: p["z"], "m": rng.normal(p["n"], 1, (2, 2))}, 8)
    failed, late, infinite, _ = study.ask(4)
    study.tell(failed.id, error="'); DROP TABLE trials; -- \udc80\x00")
    study.tell(late.id, error="slow", seconds=3, timed_out=True)
    study.tell(infinite.id, {5: np.inf, "m": np.zeros((2, 2))})
    loaded = load(tmp_path / "run.db")
    pd.testing.assert_frame_equal(loaded.simulations, study.simulations, check_exact=True)
    assert loaded.simulations["status"].tolist()[8:] == ["failed", "timeout", "failed"]
    assert loaded.pending == study.pending
    assert loaded.result().logpdf([0.3, 0.1, 2]) == pytest.approx(
        study.result().logpdf([0.3, 0.1, 2])
    )


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_each_format_version_opens_whole(tmp_path, version):
    study = load(shutil.copy(SAMPLES / f"v{version}.db", tmp_path))
    expected = json.loads((SAMPLES / f"v{version}.json").read_text())
    table = study.simulations.drop(columns="discrepancy")
    assert json.loads(table.to_json(double_precision=15)) == expected["simulations"]
    assert [vars(trial) for trial in study.pending] == expected["pending"]
    assert study.result().summary()["mean"].tolist() == pytest.approx([1, 0.5], abs=0.3)
    assert study.ask(1)[0].id == len(table) + len(expected["pending"])


@pytest.mark.slow
def test_many_processes_tell_and_ask_at_once(store):
    study = load(store)
    study.ask(60)
    script = """import multiprocessing, sys
from bayesabc import load
def task(step):
    study = load(sys.argv[1])
    for id in range(12, 72)[::step]:
        study.tell(id, id / 7)
    study.ask(2)
tasks = [multiprocessing.get_context("fork").Process(target=task, args=[s]) for s in (1, -1, 2)]
[task.start() for task in tasks]
print([task.join() or task.exitcode for task in tasks])"""
    assert subprocess.check_output([sys.executable, "-c", script, store]) == b"[0, 0, 0]\n"
    assert study.simulations["discrepancy"][12:].tolist() == [id / 7 for id in range(12, 72)]
    assert [trial.id for trial in study.pending] == list(range(72, 78))


def test_telling_again_is_harmless_only_with_the_same_result(store):
    first, second = load(store), load(store)
    trial = first.ask(1)[0]
    first.tell(trial.id, 2.5)
    second.tell(trial.id, 2.5)
    for mistake in ({"value": 2.6}, {"error": "failed"}):
        with pytest.raises(ValueError, match="already told"):
            second.tell(trial.id, **mistake)
    assert load(store).simulations["discrepancy"].tolist()[12:] == [2.5]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"prior": {"a": (-3, 3), "b": (-3, 3.001)}}, r"`prior\['b'\]` has changed"),
        ({"prior": {"a": (-3, 3), "c": (-3, 3)}}, "names"),
        ({"observed": [0.5, 1.001]}, "`observed` has changed"),
        ({"observed": None, "distance": None}, "`observed` has changed"),
        ({"distance": None}, "with a `distance`"),
        ({"distance": lambda s, o: np.abs(s - o).sum()}, "`distance` has changed"),
        ({"constraint": None}, "with a `constraint`"),
        ({"constraint": lambda p: p["a"] < 1}, "`constraint` has changed"),
        ({"seed": 2}, "was made with 1"),
    ],
)
def test_another_study_is_refused_and_changes_nothing(tmp_path, changes, words):
    options = {"simulate": pair, "observed": [0.5, 1], "distance": euclidean, "budget": 10}
    options |= {"constraint": lambda p: p["a"] < 2, "store": tmp_path / "run.db"}
    quick(**options)
    before = options["store"].read_bytes()
    with pytest.raises(StoreError, match=words):
        quick(**options | changes)
    assert options["store"].read_bytes() == before


def test_the_same_prior_spelled_otherwise_and_new_options_are_accepted(store):
    study = Study({"b": stats.uniform(-3, 6), "a": [-3.0, 3]}, store=store, threshold=7.0)
    assert study.simulations["a"].equals(load(store).simulations["a"])
    study.ask(1)
    assert load(store).result().threshold == 7


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def flip_a_digit(path):
    data = bytearray(path.read_bytes())
    data[data.index(b'"discrepancy": ') + 15] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_text("id,value\n" * 50), "not a bayesabc store"),
        (lambda path: path.write_text("x"), "not a bayesabc store"),
        (lambda path: (path.unlink(), sql(path, "CREATE TABLE t (x)")), "not a bayesabc store"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (flip_a_digit, "fails its checksum"),
        (lambda path: sql(path, "DELETE FROM trials WHERE key = 3"), "trial 3 is missing"),
        (lambda path: sql(path, "DROP TABLE outcomes"), "damaged"),
        (lambda path: sql(path, "DROP TABLE outputs"), "damaged"),
        (lambda path: sql(path, f"PRAGMA user_version = {FORMAT_VERSION + 1}"), "Upgrade"),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(store, spoil, words):
    spoil(store)
    before = store.read_bytes()
    for use in (load, lambda path: quick(store=path)):
        with pytest.raises(StoreError, match=words):
            use(store)
    assert store.read_bytes() == before


def test_a_lost_output_is_noticed(tmp_path):
    play(Study(SQUARE, observed=[0, 0], store=tmp_path / "run.db"), pair, 3)
    sql(tmp_path / "run.db", "DELETE FROM outputs WHERE key = 1")
    with pytest.raises(StoreError, match="the output of trial 1 is missing"):
        load(tmp_path / "run.db")


@pytest.mark.parametrize(
    "keys",
    [
        list(enum.Enum("Plain", "B A")),
        list(enum.StrEnum("Text", "B A")),
        list(enum.IntEnum("Whole", "B A")),
        [datetime.datetime(2024, 3, 2), datetime.datetime(2024, 3, 10)],
        [np.datetime64("2024-03-02"), ("site", 1)],
    ],
)
def test_keys_of_any_kind_keep_their_values_through_a_store(tmp_path, keys):
    observed, path = dict(zip(keys, [1, 2], strict=True)), tmp_path / "run.db"
    Study(SQUARE, observed=observed, store=path).add({"a": 0, "b": 0}, observed)
    for study in (load(path), Study(SQUARE, observed=dict(reversed(observed.items())), store=path)):
        study.add({"a": 0, "b": 0}, dict(reversed(observed.items())))
        assert study.simulations["discrepancy"].max() == 0


def test_bad_paths_make_no_file(tmp_path):
    with pytest.raises(StoreError, match="no store at"):
        load(tmp_path / "absent.db")
    with pytest.raises(StoreError, match="does not exist"):
        Study(SQUARE, store=tmp_path / "folder" / "run.db")
    with pytest.raises(ValueError, match="acquisition"):
        Study(SQUARE, store=tmp_path / "run.db", acquisition="best")
    assert list(tmp_path.iterdir()) == []


def test_the_journal_suits_a_network_file_system(store):
    assert sql(store, "PRAGMA journal_mode") == [("delete",)]


@pytest.mark.slow
def test_a_full_disk_loses_nothing(store):
    script = """import os, resource, signal, sys, bayesabc
import bayesabc.storage.ledger
bayesabc.storage.ledger.DISK_PATIENCE = 0.5
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
calls, limits = [], resource.getrlimit(resource.RLIMIT_FSIZE)
def simulate(params, rng):
    calls.append(1)
    if len(calls) == 3:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    return rng.normal()
try:
    bayesabc.infer(simulate, dict.fromkeys("ab", (-3, 3)), 30, workers=1, store=sys.argv[1])
except bayesabc.StoreError as error:
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    print(error, len(error.study.simulations), len(bayesabc.load(sys.argv[1]).simulations))
    error.study.ask(1)"""
    printed = subprocess.check_output([sys.executable, "-c", script, store], text=True)
    assert "may be full" in printed
    assert printed.endswith(" 15 14\n")
    assert len(load(store).simulations) == 15


def test_a_second_driver_is_refused_while_others_may_look_and_tell(store):
    seen = []

    def simulate(params, rng):
        for intrude in (lambda: quick(store=store), lambda: load(store).ask(1)):
            with pytest.raises(StoreError, match="already running"):
                intrude()
        seen.append(len(load(store).simulations))
        return bowl(params, rng)

    result = quick(simulate, budget=14, store=store)
    assert (seen, result.simulations["error"].count()) == ([12, 13], 0)
    assert len(load(store).ask(1)) == 1


@pytest.mark.parametrize("age", [5, 500])
def test_a_driver_on_another_host_counts_until_its_note_is_stale(store, age):
    with Database(store).writing() as transaction:
        note = {"token": "t", "host": "elsewhere", "pid": 1, "renewed": time.time() - age}
        transaction.put("notes", "driver", note)
    if age == 5:
        with pytest.raises(StoreError, match="on elsewhere"):
            quick(store=store)
    else:
        assert len(quick(store=store).simulations) == 30


def test_load_asks_for_functions_only_when_it_needs_them(tmp_path):
    normal = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    functions = {
        "prior": JointPrior(["a", "b"], normal.logpdf, normal.rvs),
        "constraint": lambda params: params["a"] < 1.5,
        "distance": euclidean,
    }
    path = tmp_path / "run.db"
    result = quick(pair, observed=[0.5, 1], store=path, **functions)
    assert_same_runs(load(path), result)
    with pytest.raises(ValueError, match=r"load\(.*prior=\.\.\."):
        load(path).result()
    with pytest.raises(ValueError, match=r"constraint=\.\.\."):
        load(path, prior=functions["prior"]).ask(1)
    study = load(path, prior=functions["prior"], constraint=functions["constraint"])
    assert study.result().sample(5).equals(result.sample(5))
    for needs_distance in (
        lambda: study.tell(study.ask(1)[0].id, [0, 0]),
        lambda: study.result(1.0),
    ):
        with pytest.raises(ValueError, match=r"distance=\.\.\."):
            needs_distance()
    assert bayesabc.load(path, **functions).result(1.0).surrogate == "summaries"


def test_threads_can_share_a_study_and_a_study_can_be_pickled(store):
    study = pickle.loads(pickle.dumps(load(store)))
    with ThreadPoolExecutor(4) as pool:
        ids = list(pool.map(lambda value: study.add({"a": 0, "b": 0}, value), range(20)))
    assert load(store).simulations["discrepancy"][ids].tolist() == list(range(20))
