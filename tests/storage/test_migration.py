"""The samples named v1 were written by release 00d92b8 itself."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import codes, quick

from bayesabc import Command, ReliabilityWarning, Study, load
from bayesabc.storage.database import Database

SAMPLES = Path(__file__).with_name("samples")
SCRIPT = "BEGIN { srand({seed}); print 10 + {a} + 0.2 * rand(), {b} + 0.2 * rand() }"
COMMAND_STUDY = {
    "prior": {"a": stats.truncnorm(0, np.inf), "b": (0, 2)},
    "observed": {"sd": 11, "mean": 1},
}


@pytest.fixture
def sample(tmp_path):
    return lambda name: Path(shutil.copy(SAMPLES / f"{name}.db", tmp_path))


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(statement).fetchall()


def version(path):
    return sql(path, "PRAGMA user_version")[0][0]


def assert_strict_json(path):
    for table in ("notes", "trials", "outcomes", "outputs"):
        for (record,) in sql(path, f"SELECT record FROM {table}"):
            json.loads(record, parse_constant=lambda word: pytest.fail(f"a bare {word}"))


@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
def test_reading_format_1_gives_everything_and_alters_nothing(sample):
    before = (path := sample("v1_command")).read_bytes()
    study = load(path)
    assert (study.successes, [trial.id for trial in study.pending]) == (20, [21, 22])
    assert study.simulations["error"][20] == "bad byte \ufffd"
    assert study.outputs[3]["sd"] - study.simulations["a"][3] == pytest.approx(10.1, abs=0.1)
    assert study.result().sample(500).mean().tolist() == pytest.approx([0.9, 0.9], abs=0.1)
    assert Study(store=path, **COMMAND_STUDY).pending == study.pending
    wider = COMMAND_STUDY | {"prior": {"a": (0, 5), "b": (0, 2)}}
    reused = Study(reuse=path, **wider).result().sample(500)
    assert reused.mean().tolist() == pytest.approx([0.9, 0.9], abs=0.1)
    assert path.read_bytes() == before


def test_format_1_resumes_with_its_pending_trials_and_becomes_format_2(sample):
    path = sample("v1_command")
    rows, pending = sql(path, "SELECT * FROM outcomes"), load(path).pending
    with pytest.warns(ReliabilityWarning, match="1 of 25 simulations failed") as caught:
        result = quick(Command(["awk", SCRIPT]), budget=25, store=path, **COMMAND_STUDY)
    assert len(caught) == 1
    assert result.simulations["a"][21:23].tolist() == [trial.params["a"] for trial in pending]
    assert (version(path), sql(path, "SELECT * FROM outcomes")[:21]) == (2, rows)
    assert load(path).simulations.equals(result.simulations)
    assert_strict_json(path)


@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
@pytest.mark.usefixtures("rough_posterior")
def test_a_command_edited_since_format_1_is_noticed(sample):
    edited = Command(["awk", SCRIPT.replace("10 +", "11 +")])
    result = quick(edited, budget=21, store=sample("v1_command"), **COMMAND_STUDY)
    assert "simulator_changed" in codes(result)


@pytest.mark.usefixtures("rough_posterior")
def test_a_series_that_format_1_kept_without_labels_gets_them_back(sample):
    path = sample("v1_series")
    study = Study({"p": (0, 1)}, observed=pd.Series({"T": 160, "H": 40}), store=path)
    assert study.outputs[0]["H"] == pytest.approx(200 * study.simulations["p"][0], abs=25)
    [trial] = study.ask(1)
    study.tell(12, pd.Series({"T": 150, "H": 50}))
    assert "matched_by_position" not in codes(study.result())
    load(path).tell(trial.id, pd.Series({"H": 40, "T": 160}))
    assert study.simulations["discrepancy"].iloc[-1] == 0
    assert "matched_by_position" in codes(study.result())


def test_a_store_whose_prior_is_now_refused_still_opens(sample):
    study = load(sample("v1_infinite"))
    assert (len(study.simulations), len(study.pending)) == (5, 1)
    assert np.isinf(study.simulations["v"]).any()


def test_an_open_study_follows_a_migration_by_another(sample):
    first, second = load(path := sample("v1_command")), load(path)
    second.tell(21, {"mean": 1, "sd": 11, "extra": [1, 2]})
    assert first.outputs[21]["extra"] == [1, 2]


@pytest.mark.slow
def test_a_kill_at_any_statement_of_the_migration_loses_nothing(sample, tmp_path):
    """With a cache of one page, SQLite writes into the file itself long before it commits."""
    script = """import os, shutil, signal, sqlite3, sys, bayesabc
def killing(limit, connect=sqlite3.connect):
    def traced(*args, **options):
        connection = connect(*args, **options)
        connection.execute("PRAGMA cache_size = 1")
        connection.set_trace_callback(
            lambda _: next(left, None) is None and os.kill(os.getpid(), signal.SIGKILL))
        return connection
    left = iter(range(limit))
    return traced
for limit in range(1000):
    study = bayesabc.load(shutil.copy(sys.argv[1], f"{limit}.db"))
    if os.fork() == 0:
        sqlite3.connect = killing(limit)
        study.tell(21, {"sd": 11, "mean": 1})
        os._exit(0)
    if (status := os.waitstatus_to_exitcode(os.wait()[1])) != -signal.SIGKILL:
        sys.exit(print(limit, status))"""
    original = sample("v1_command")
    printed = subprocess.check_output([sys.executable, "-c", script, original], cwd=tmp_path)
    kills, status = map(int, printed.split())
    assert (kills > 15, status) == (True, 0)
    assert list(tmp_path.glob("*-journal"))
    expected = load(original)
    for limit in range(kills):
        study = load(path := tmp_path / f"{limit}.db")
        assert (version(path), study.pending) == (1, expected.pending)
        assert study.simulations.equals(expected.simulations)
        study.tell(21, {"sd": 11, "mean": 1})
        assert (version(path), load(path).successes) == (2, 21)


def test_the_sample_of_format_2_gives_its_outputs_back(sample):
    outputs = load(sample("v2")).outputs
    assert outputs[0]["table"].loc["2024-03-03", "level"] == -2.08785812807011
    assert outputs[32]["trace"].tolist() == list(range(300))


def test_infinities_are_valid_json_and_come_back(tmp_path):
    study = Study(store=(path := tmp_path / "run.db"), seed=1, **COMMAND_STUDY)
    study.tell(study.ask(1)[0].id, {"sd": np.inf, "mean": np.nan})
    with Database(path).writing() as transaction:
        transaction.put("notes", "memory", {"limits": [-np.inf, "inf"]})
    assert_strict_json(path)
    with Database(path).reading() as transaction:
        assert transaction.note("memory") == {"limits": [-np.inf, "inf"]}
    assert load(path).ask(1) == Study(seed=1, **COMMAND_STUDY).ask(2)[1:]
