"""What makes the benchmarks resumable and parallel."""

import json
from collections.abc import Callable, Iterable
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import loky
from rich.progress import track

from bayesabc.running.backends import THREAD_VARIABLES

RUNS = Path(__file__).with_name("runs")
ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")


def kept(path: Path, compute: Callable[[], Any]) -> Any:
    """What `path` holds, computed first if it does not exist."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(compute()))
        partial.replace(path)  # an interruption leaves no half-written file behind
    return json.loads(path.read_text())


def in_parallel(job: Callable[..., Any], cases: Iterable[tuple], workers: int) -> list[Any]:
    """`job(*case)` for each case, in processes with one BLAS thread each."""
    pool = loky.ProcessPoolExecutor(workers, env=ONE_THREAD)
    try:
        futures = [pool.submit(job, *case) for case in cases]
        for future in track(as_completed(futures), "Runs", total=len(futures)):
            future.result()
        return [future.result() for future in futures]
    finally:
        pool.shutdown(kill_workers=True)
