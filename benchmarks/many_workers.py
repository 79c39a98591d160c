"""How busy 200 sleeping Dask workers stay: `python -m benchmarks many_workers`."""

import argparse
import asyncio
import logging
import multiprocessing
import os
import tempfile
import time
import warnings
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster, Worker

import bayesabc

WORKERS_IN_A_PROCESS = 50
SPREAD = 0.3  # of the logarithm of a run's length
TIMES = np.linspace(0, 10, 12)
PRIOR = {"height": (1, 5), "centre": (2, 8), "width": (0.5, 3), "floor": (0, 2)}
# So many workers on one machine would spend its cores on watching themselves.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def serve(address: str, count: int) -> None:
    async def work() -> None:
        options = {"nthreads": 1, "memory_limit": 0, "host": "127.0.0.1", "dashboard": False}
        options |= {"dashboard_address": "127.0.0.1:0"}
        workers = [await Worker(address, **options) for _ in range(count)]
        await asyncio.gather(*(worker.finished() for worker in workers))

    logging.disable()
    with dask.config.set(QUIET):
        asyncio.run(work())


def peak(height: float, centre: float, width: float, floor: float) -> np.ndarray:
    return floor + height * np.exp(-(((TIMES - centre) / width) ** 2) / 2)


def measure(client: Client, workers: int, budget: int, median: float, folder: Path) -> str:
    def simulate(params: dict[str, float], rng: np.random.Generator) -> np.ndarray:
        start = time.time()
        time.sleep(rng.lognormal(np.log(median), SPREAD))
        with (folder / "times.log").open("a") as log:
            log.write(f"{start} {time.time()} {os.getloadavg()[0]}\n")
        return rng.normal(peak(**params), 0.3)

    observed = np.random.default_rng(0).normal(peak(3, 5, 1.5, 1), 0.3)
    options = {"executor": client, "asynchronous": True, "store": folder / "run.db", "seed": 1}
    with warnings.catch_warnings(action="ignore"):
        result = bayesabc.infer(simulate, PRIOR, budget, observed=observed, **options)
    starts, ends, loads = np.loadtxt(folder / "times.log").T
    # Once the budget is handed out, workers have nothing left to wait for.
    first, last = starts.min(), starts.max()
    busy = (np.minimum(ends, last) - starts).sum() / (workers * (last - first))
    # The first runs need no fit, and flatter the figure.
    since = first + median
    later = (np.clip(ends, since, last) - np.clip(starts, since, last)).sum()
    return (
        f"{result.simulations['status'].eq('done').sum()} runs done of {len(starts)} started\n"
        f"busy until the last run started, {last - first:.0f} s in: {busy:.1%}\n"
        f"the same, without the first {median:g} s: {later / (workers * (last - since)):.1%}\n"
        f"load average {loads.mean():.1f} on {os.cpu_count()} cores\n{result.summary()}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks many_workers", description=__doc__)
    parser.add_argument("--workers", type=int, default=200)
    parser.add_argument("--budget", type=int, default=800)
    parser.add_argument("--median", type=float, default=60.0, help="seconds for one simulation")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        dask.config.set(QUIET),
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster.scheduler_address) as client,
    ):
        for started in range(0, options.workers, WORKERS_IN_A_PROCESS):
            count = min(WORKERS_IN_A_PROCESS, options.workers - started)
            context.Process(
                target=serve, args=[cluster.scheduler_address, count], daemon=True
            ).start()
        client.wait_for_workers(options.workers, timeout=600)
        print(measure(client, options.workers, options.budget, options.median, Path(folder)))


if __name__ == "__main__":
    main()
