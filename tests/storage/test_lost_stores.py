"""A store that goes away while its study runs, and files whose writing is cut short."""

import os
import shutil
import sqlite3

import numpy as np
import pytest
from scipy import stats
from support import SQUARE, bowl, quick

import bayesabc
from bayesabc._files import replacing
from bayesabc.storage.database import Database, Transaction

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


MISHAPS = {
    "deleted": ("deleted", lambda older, store: store.unlink()),
    "older copy": ("replaced", os.replace),
    "copy just begun": ("damaged", lambda older, store: store.write_bytes(b"")),
    "half copied": ("damaged", lambda older, store: store.write_bytes(older.read_bytes()[:9000])),
    "other file": ("damaged", lambda older, store: store.write_text("a,b\n" * 100)),
}


@pytest.mark.parametrize("amid_a_write", [False, True])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_the_runs_in_memory_are_saved(tmp_path, monkeypatch, mishap, amid_a_write):
    said, befall = MISHAPS[mishap]
    store, older, calls = tmp_path / "run.db", tmp_path / "older.db", []

    def befall_an_open_store(transaction):
        monkeypatch.undo()
        befall(older, store)

    def simulate(params, rng):
        calls.append(params)
        if len(calls) == 3:
            shutil.copy(store, older)
        if len(calls) == 7 and amid_a_write:
            monkeypatch.setattr(Transaction, "migrate", befall_an_open_store)
        elif len(calls) == 7:
            befall(older, store)
        return bowl(params, rng)

    with pytest.raises(bayesabc.StoreError, match=f"{said}.*saved in .*run.rescued.db"):
        quick(simulate, SQUARE, 12, store=store)
    assert mishap != "older copy" or len(bayesabc.load(store).simulations) == 2
    (tmp_path / "run.rescued.db").replace(store)
    assert len(bayesabc.load(store).simulations) == len(calls) == 7
    resumed = quick(simulate, SQUARE, 12, store=store)
    assert len(calls) == 12
    assert resumed.simulations["a"].equals(quick(bowl, SQUARE, 12).simulations["a"])


def test_a_commit_is_synced_with_its_folder(tmp_path):
    bayesabc.Study(SQUARE, store=tmp_path / "run.db")
    with Database(tmp_path / "run.db")._connected("rw") as connection:
        assert isinstance(connection, sqlite3.Connection)
        assert connection.execute("PRAGMA synchronous").fetchone() == (3,)


def test_a_distribution_whose_one_argument_is_a_list_is_stored(tmp_path):
    prior = {"n": stats.poisson_binom([0.2, 0.5, 0.9])}
    bayesabc.Study(prior, store=tmp_path / "run.db")
    drawn = [trial.params["n"] for trial in bayesabc.load(tmp_path / "run.db").ask(64)]
    assert np.mean(drawn) == pytest.approx(1.6, abs=0.1)


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    (path := tmp_path / "draws.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:  # noqa: PT012
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    with replacing(path) as draft:
        draft.write_text("new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new"]
