"""A store that is locked, cannot be locked, is on a full disk, or is told by many at once."""

import errno
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import PureWindowsPath

import pytest
from support import SQUARE, bowl, play

from bayesabc import StoreError, Study, load
from bayesabc.storage.database import address_of

READER = """import sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.execute(sys.argv[2])
connection.execute("SELECT * FROM trials").fetchall()
print(flush=True)
sys.stdin.read()"""
# It waits for a line before its third run ends.
DRIVER = """import signal, sys, bayesabc, bayesabc._waiting
bayesabc._waiting.SILENT = 0.5
signal.signal(signal.SIGINT, signal.default_int_handler)
calls = []
def simulate(params, rng):
    calls.append(1)
    if len(calls) == 3:
        print(flush=True)
        input()
    return rng.normal()
prior, options = dict.fromkeys("ab", (-3, 3)), {"workers": 1, "progress": False}
result = bayesabc.infer(simulate, prior, 16, store=sys.argv[1], surrogate="global", **options)
print(result.stop_reason, len(result.simulations), len(calls))"""
NO_LOCKS = """#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
int fcntl64(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) {
        errno = atoi(getenv("LOCK_ERROR"));
        return -1;
    }
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, "fcntl64"))(file, command, argument);
}"""
PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | {"text": True}


@pytest.fixture
def store(tmp_path):
    play(study := Study(SQUARE, store=tmp_path / "run.db", seed=1), bowl, 12)
    assert study.ask(4)
    return tmp_path / "run.db"


@contextmanager
def started(script, *arguments):
    with subprocess.Popen([sys.executable, "-c", script, *arguments], **PIPES) as process:
        try:
            process.stdout.readline()
            yield process
        finally:
            process.kill()


def next_words(driver):
    print(file=driver.stdin, flush=True)
    return driver.stderr.readline()


@pytest.mark.slow
@pytest.mark.parametrize("lock", ["BEGIN", "BEGIN EXCLUSIVE"])
def test_a_wait_for_a_lock_names_its_holder_and_ctrl_c_ends_it(store, lock):
    with started(DRIVER, store) as driver, started(READER, store, lock) as reader:
        assert f"{store}, which process {reader.pid} (python" in next_words(driver)
        driver.send_signal(signal.SIGINT)
        assert driver.communicate(timeout=120)[0] == "interrupted 15 3\n"
    assert load(store).successes == 14


def test_a_lock_that_stays_gives_an_error_and_one_that_goes_loses_nothing(store, monkeypatch):
    monkeypatch.setattr("bayesabc.storage.database.PATIENCE", 0.5)
    study = load(store)
    with (
        started(READER, store, "BEGIN") as reader,
        pytest.raises(StoreError, match=f"locked by process {reader.pid}"),
    ):
        study.tell(12, 1.5)
    study.tell(13, 2.5)
    assert load(store).simulations["discrepancy"].tolist()[12:] == [1.5, 2.5]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="sets another process's limits")
def test_a_full_disk_is_waited_for(store):
    import resource

    with started(DRIVER, store) as driver:
        limits = resource.prlimit(driver.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(driver.pid, resource.RLIMIT_FSIZE, (1000, limits[1]))
        assert "to store run 14: the disk" in next_words(driver)
        resource.prlimit(driver.pid, resource.RLIMIT_FSIZE, limits)
        assert driver.communicate(timeout=120)[0] == "budget 16 4\n"


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks_is_named_at_once(store, tmp_path, code):
    """A preloaded library answers as NFS without its lock service does, or Lustre with noflock."""
    (tmp_path / "no.c").write_text(NO_LOCKS)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "no.so", "no.c"], cwd=tmp_path, check=True)
    preloaded = {"LD_PRELOAD": str(tmp_path / "no.so"), "LOCK_ERROR": str(getattr(errno, code))}
    script = f"from bayesabc.storage.database import Database; Database({str(store)!r}).open()"
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | preloaded, timeout=120, **PIPES
    )
    assert "offers no file locks" in done.stderr.splitlines()[-1]


@pytest.mark.slow
def test_sixty_four_tasks_that_tell_at_once_lose_nothing(tmp_path):
    study = Study(SQUARE, observed=[0, 0], store=tmp_path / "run.db", initial_design=64)
    study.ask(64)
    script = """import gc, multiprocessing, sys
from bayesabc import load
def task(id):
    study = load(sys.argv[1])
    barrier.wait()
    study.tell(id, [id, -id])
load(sys.argv[1]), gc.freeze()  # the tasks then share what this loads, and copy none of it
context = multiprocessing.get_context("fork")
barrier = context.Barrier(64)
tasks = [context.Process(target=task, args=[id]) for id in range(64)]
[task.start() for task in tasks]
sys.exit(any([task.join() or task.exitcode for task in tasks]))"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "run.db"], check=True)
    assert [list(study.outputs[id]) for id in range(64)] == [[id, -id] for id in range(64)]


def test_a_windows_network_path_gives_an_address_that_sqlite_takes(store):
    assert address_of(PureWindowsPath(r"C:\my runs\a.db")) == "file:///C:/my%20runs/a.db"
    # Here the server's name is the first folder, since //tmp is /tmp.
    network = PureWindowsPath(f"/{store}")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(network.as_uri(), uri=True)
    with closing(sqlite3.connect(f"{address_of(network)}?mode=ro", uri=True)) as connection:
        assert connection.execute("SELECT count(*) FROM trials").fetchone() == (16,)
