"""One run of a model at the defaults. Its simulations are kept apart from what is made of them."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import bayesabc
from bayesabc._arrays import Array
from benchmarks.cache import kept
from benchmarks.models.model import Model

BATCH = 10


def result_of(
    model: Model, observed: Array, seed: int, path: Path | None = None, share: float = 1.0
) -> bayesabc.Result:
    """The simulations are made only if `path` does not hold them. `share` is of the budget."""

    def study() -> bayesabc.Study:
        return bayesabc.Study(
            model.prior, observed=observed, constraint=model.constraint, seed=seed
        )

    def simulations() -> list[Any]:
        running, runs = study(), []
        for _ in range(round(share * model.budget / BATCH)):
            for trial in running.ask(BATCH):
                output = model.simulate(trial.params, np.random.default_rng(trial.seed))
                running.tell(trial.id, output)
                runs.append([trial.params, np.asarray(output, dtype=float).tolist()])
        return runs

    finished = study()
    for params, output in kept(path, simulations) if path else simulations():
        finished.add(params, output)
    with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
        return finished.result()
