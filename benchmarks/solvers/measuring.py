"""One study of one case, by us or by a peer, held against the reference."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import bayesabc
from bayesabc._arrays import Array
from benchmarks.cache import INDEPENDENT, RUNS, kept
from benchmarks.solvers.case import Case
from benchmarks.solvers.cases import load
from benchmarks.solvers.peers import PEERS, Trial
from benchmarks.solvers.reference import DRAWS, has_reference, reference

US = "bayesabc"
SCORED_DRAWS = 200  # at which the exact likelihood is computed


def measure(name: str, data: Path, method: str, share: float, seed: int) -> dict[str, Any]:
    """With this share of the case's budget."""

    def compute() -> dict[str, Any]:
        case = load(name, data)
        case.log_likelihood(case.model.draw(1, np.random.default_rng(0)))  # compiling is not timed
        budget = round(share * case.budget)
        with warnings.catch_warnings(action="ignore"):
            if method == US:
                return ours(case, budget, seed)[1]
            return _theirs(case, method, budget, seed)

    path = (
        (RUNS if method == US else INDEPENDENT)
        / "solvers"
        / method
        / f"{name}-{share:g}-s{seed}.json"
    )
    return kept(path, compute) | {"case": name, "method": method, "seed": seed}


def ours(case: Case, budget: int, seed: int) -> tuple[bayesabc.Result, dict[str, Any]]:
    options = {"observed": case.observed, "noise": case.noise, "batch_size": case.batch}
    start = time.process_time()
    result = bayesabc.infer(
        case.simulate, case.prior, budget, seed=seed, workers=1, progress=False, **options
    )
    summary, findings = result.summary(), result.diagnose()
    row = {
        "runs": budget,
        "rounds": -(-budget // case.batch),
        "seconds": time.process_time() - start,
        "findings": [finding.code for finding in findings],
    }
    if has_reference(case):
        exact, low, high = reference(case), summary["mean_low"], summary["mean_high"]
        row["held"] = ((low <= exact.means) & (exact.means <= high)).tolist()
        row["widths"] = ((high - low) / exact.sds).tolist()
    return result, row | _scores(case, result.sample(DRAWS).to_numpy())


def _theirs(case: Case, method: str, budget: int, seed: int) -> dict[str, Any]:
    exact = reference(case) if has_reference(case) else None
    trial, start = Trial(case, exact, budget, np.random.default_rng(seed)), time.process_time()
    try:
        draws = PEERS[method](trial)
    except (ValueError, ArithmeticError, AssertionError) as error:  # it gave no answer
        scores = {"error": 1.0, "excess": np.inf, "failure": repr(error)}
    else:
        scores = None
    row = {"runs": trial.runs, "rounds": trial.rounds, "seconds": time.process_time() - start}
    return row | (scores or _scores(case, draws))


def _scores(case: Case, draws: Array) -> dict[str, float]:
    """`excess` is the median draw's χ² above the best that is known, or else the published."""
    typical = np.median(case.log_likelihood(draws[:SCORED_DRAWS]))
    if not has_reference(case):
        best = case.log_likelihood(case.published[None])[0]
        return {"error": np.nan, "excess": 2 * (best - typical)}
    exact = reference(case)
    return {"error": exact.error(draws), "excess": 2 * (exact.best - typical)}
