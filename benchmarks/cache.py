"""What makes the benchmarks resumable and parallel."""

import ast
import hashlib
import json
import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cloudpickle
from rich.progress import track

import bayesabc
from bayesabc.running.backends.local import THREAD_VARIABLES

NOT_SOURCE = {"runs", "results", "tests", ".venv"}


def digest_of(*folders: Path) -> str:
    """Of the code in them, without its comments, and of the data that it holds."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.json"), *folder.rglob("*.c")]):
            if not NOT_SOURCE & set(path.relative_to(folder).parts[:-1]):
                text = path.read_text("utf-8")
                digest.update(
                    (ast.dump(ast.parse(text)) if path.suffix == ".py" else text).encode()
                )
    return digest.hexdigest()[:12]


SOURCE = digest_of(Path(bayesabc.__file__).parent, Path(__file__).parent)
INDEPENDENT = Path(__file__).with_name("runs")
"""For what owes nothing to bayesabc: references, other methods' runs, and downloads."""
RUNS = INDEPENDENT / f"source-{SOURCE}"
ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")


def kept(path: Path, compute: Callable[[], Any]) -> Any:
    """What `path` holds, computed first if it does not exist."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".partial")
        unfinished.write_text(json.dumps(compute()))
        unfinished.replace(path)  # an interruption leaves no half-written file behind
    return json.loads(path.read_text())


@contextmanager
def processes(count: int) -> Iterator[ProcessPoolExecutor]:
    """A pool of fresh processes with one BLAS thread each, which end when the block does."""
    others = set(multiprocessing.active_children())
    # BLAS reads the environment as it loads, which is before a pool's initializer runs.
    with patch.dict(os.environ, ONE_THREAD):
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def in_parallel(job: Callable[..., Any], cases: Iterable[tuple], workers: int) -> list[Any]:
    """`job(*case)` for each case, in processes with one BLAS thread each."""
    with processes(workers) as pool:
        futures = [submit(pool, job, *case) for case in cases]
        for future in track(as_completed(futures), "Runs", total=len(futures)):
            future.result()
        return [future.result() for future in futures]


def submit(pool: ProcessPoolExecutor, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Plain pickle could not send a function of a package's `__main__.py`."""
    return pool.submit(_call, cloudpickle.dumps(partial(job, *arguments)))


def _call(pickled: bytes) -> Any:
    return cloudpickle.loads(pickled)()
