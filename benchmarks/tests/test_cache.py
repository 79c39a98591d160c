import multiprocessing
import os
import time

import pytest

from benchmarks.cache import in_parallel


def test_jobs_answer_in_order_from_processes_with_one_blas_thread(monkeypatch):
    def job(number):
        return number, os.environ["OPENBLAS_NUM_THREADS"]

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    assert in_parallel(job, [(1,), (2,), (3,)], 2) == [(1, "1"), (2, "1"), (3, "1")]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "4"


def test_a_failure_ends_the_other_jobs(tmp_path):
    def job(seconds):
        time.sleep(seconds)
        (tmp_path / "finished").touch()

    before = multiprocessing.active_children()
    with pytest.raises(ValueError, match="negative"):
        in_parallel(job, [(60,), (-1,), (60,)], 2)
    assert not (tmp_path / "finished").exists()
    assert set(multiprocessing.active_children()) <= set(before)
