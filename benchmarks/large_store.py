"""How long a store of long outputs takes to open: python -m benchmarks large_store"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesabc

PRIOR = {"level": (-3, 3), "sd": (0.5, 2)}


def moments(series):
    return {"mean": series.mean(), "sd": series.std()}


def quartiles(series):
    return np.quantile(series, [0.25, 0.5, 0.75])


def timed(call):
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def measure(name, form, runs, values, folder):
    store, observed = folder / f"{name}.db", form(np.random.default_rng(0).normal(size=values))
    study = bayesabc.Study(PRIOR, observed=observed, summarise=moments, store=store, seed=1)
    for trial in study.ask(runs):
        rng = np.random.default_rng(trial.seed)
        study.tell(trial.id, form(rng.normal(*trial.params.values(), values)))
    table, opening = timed(lambda: bayesabc.load(store).simulations)
    other, reusing = timed(
        lambda: bayesabc.Study(PRIOR, observed=observed, summarise=quartiles, reuse=store)
    )
    assert len(table) == other.successes == runs
    print(f"| {name} | {store.stat().st_size / 1e6:.0f} MB | {opening:.1f} s | {reusing:.1f} s |")
    store.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--values", type=int, default=10_000)
    options = parser.parse_args()
    dates = pd.date_range("1990-01-01", periods=options.values)
    forms = {"An array": np.asarray, "A dated Series": lambda values: pd.Series(values, dates)}
    print("| Output | Store | Opening it | Reusing it with other summaries |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, form in forms.items():
            measure(name, form, options.runs, options.values, Path(folder))


if __name__ == "__main__":
    main()
