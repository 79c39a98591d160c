"""Requests that are large in one way each: in outputs, draws, parameters or rows."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayesabc
from bayesabc.noise import Normal
from bayesabc.tables.output import read_output
from benchmarks.speed.workload import Workload

OUTPUTS, DRAWS, ROWS = 20_000, 10**6, 100_000
PRIOR = {"level": (0.5, 3), "rate": stats.gamma(4, scale=0.25)}
TRUTH = {"level": 2.0, "rate": 0.8}
SD = 0.1

Request = Callable[[], Any]


def _halves(series):
    return [half.mean() for half in np.array_split(series, 2)]


def _decay(outputs: int, runs: int, is_random: bool) -> bayesabc.Result:
    times, rng = np.linspace(0, 5, outputs), np.random.default_rng(0)

    def simulate(params, sd):
        return rng.normal(params["level"] * np.exp(-params["rate"] * times), sd)

    options = {"summarise": _halves} if is_random else {"noise": Normal(SD)}
    study = bayesabc.Study(PRIOR, observed=simulate(TRUTH, SD), seed=1, **options)
    for spread in np.geomspace(0.3, 0.003, runs):  # as a study's runs close in on its posterior
        params = {name: value * (1 + spread * rng.uniform(-1, 1)) for name, value in TRUTH.items()}
        study.add(params, simulate(params, SD * is_random))
    return study.result()


def _mixing(parameters: int, outputs: int, runs: int) -> bayesabc.Result:
    """A solver whose outputs are bent sums of the parameters."""
    rng = np.random.default_rng(0)
    weights = rng.standard_normal((outputs, parameters)) / np.sqrt(parameters)

    def solve(values):
        return (sums := weights @ values) + 0.1 * np.sin(sums)

    truth, prior = rng.standard_normal(parameters), {"x": stats.norm(np.zeros(parameters), 1)}
    study = bayesabc.Study(prior, observed=rng.normal(solve(truth), SD), noise=Normal(SD), seed=1)
    for spread in np.geomspace(1, 0.01, runs):
        study.add({"x": (values := rng.normal(truth, spread))}, solve(values))
    return study.result()


def _reading(form: str) -> Request:
    dates = pd.date_range("2000-01-01", periods=ROWS, freq="h").strftime(form)
    table = pd.DataFrame({"date": dates, "flow": np.random.default_rng(0).random(ROWS)})
    return partial(read_output, table.to_csv(index=False).encode())


CASES: dict[str, Callable[[], Request]] = {
    "predict 20,000 outputs: solver, 100 runs": lambda: _decay(OUTPUTS, 100, False).predict,
    "predict 20,000 outputs: solver, 300 runs": lambda: _decay(OUTPUTS, 300, False).predict,
    "predict 20,000 outputs: random, 100 runs": lambda: _decay(OUTPUTS, 100, True).predict,
    "predict 20,000 outputs: 40 parameters": lambda: _mixing(40, OUTPUTS, 100).predict,
    "a million draws: solver": lambda: partial(_decay(20, 100, False).sample, DRAWS),
    "a million draws: random": lambda: partial(_decay(20, 100, True).sample, DRAWS),
    "a million draws: discrepancy": lambda: partial(Workload(100, 2).study.result().sample, DRAWS),
    "print 30 parameters: solver": lambda: partial(str, _mixing(30, 60, 300)),
    "print 30 parameters: random": lambda: partial(str, Workload(300, 30, 30).study.result()),
    "print 30 parameters: discrepancy": lambda: partial(str, Workload(300, 30).study.result()),
    "read 100,000 dated rows: year first": lambda: _reading("%Y-%m-%d %H:%M:%S"),
    "read 100,000 dated rows: day first": lambda: _reading("%d/%m/%Y %H:%M"),
}


def cost(case: str) -> dict[str, float]:
    """Processor time, and the peak of the memory that the request itself takes.

    Each is measured on a fresh result, since tracing is slow and a result keeps what it worked out.
    """
    warnings.simplefilter("ignore", bayesabc.ReliabilityWarning)
    request = CASES[case]()
    start = time.process_time()
    request()
    seconds, request = time.process_time() - start, CASES[case]()
    tracemalloc.start()
    request()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": seconds, "peak MB": round(peak / 1e6)}
