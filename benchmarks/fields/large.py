"""A thousand cells. No MCMC is needed, since each seed draws its own truth from the prior."""

import resource
import time
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from benchmarks.fields.darcy import Aquifer, darcy

AQUIFER, BATCH = Aquifer(40, 25, 40), 50
BAND = (0.05, 0.95)


def measure(seed: int) -> dict[str, Any]:
    case = darcy("large", AQUIFER, sd=1.0, error=0.02, budget=1000, seed=100 + seed)
    field = case.values(case.truth)
    observed = pd.Series(case.observed, AQUIFER.observed_cells)
    study, seconds = bayesabc.Study(case.prior, observed=observed, noise=case.noise, seed=seed), []
    for _ in range(case.budget // BATCH):
        start = time.perf_counter()
        trials = study.ask(BATCH)
        seconds.append(time.perf_counter() - start)
        for trial in trials:
            study.tell(trial.id, pd.Series(AQUIFER.heads(trial.params["log_k"])))
    result = study.result(warn=False)
    findings = [finding.code for finding in result.diagnose()]
    draws = result.sample(1000).to_numpy()
    unseen = ~np.isin(np.arange(len(field)), AQUIFER.observed_cells)
    heads = AQUIFER.heads(field)[unseen]
    return {
        "field": _held(draws, field),
        "heads, predicted": _held(
            np.array(list(result.predict(500, noise=False)))[:, unseen], heads
        ),
        "heads, by real runs": _held(np.array([AQUIFER.heads(d)[unseen] for d in draws]), heads),
        "slowest batch (s)": max(seconds),
        "memory (GB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        "findings": findings,
    }


def _held(draws: np.ndarray, truth: np.ndarray) -> float:
    low, high = np.quantile(draws, BAND, axis=0)
    return float(np.mean((low <= truth) & (truth <= high)))
