"""PyVBMC on lynx and hare with a known error: `python -m benchmarks.solvers.vbmc`.

It works on the parameters' logs, at its defaults. As its manual advises, the plausible box is the
prior's central 68%. It starts at the prior's median.
"""

import argparse
import time
from typing import Any

import numpy as np
import pandas as pd
from pyvbmc import VBMC
from threadpoolctl import threadpool_limits

from bayesabc._arrays import Array
from benchmarks.cache import RUNS, kept
from benchmarks.solvers.__main__ import BATCH, measure
from benchmarks.solvers.development import lynx_hare_fixed
from benchmarks.solvers.reference import reference
from benchmarks.models.error import marginal_error
from benchmarks.tables import markdown

FIRST_DESIGN = 10  # its first runs, which could be made at once


def run_vbmc(seed: int) -> dict[str, Any]:
    case = lynx_hare_fixed()
    truth, marginals = reference(case), list(case.prior.values())

    def log_joint(logs: Array) -> float:
        values = np.exp(np.ravel(logs))
        log_prior = sum(m.logpdf(value) for m, value in zip(marginals, values, strict=True))
        return float(case.log_likelihood(values[None])[0] + log_prior + logs.sum())

    low, start, high = np.log([marginal.ppf([0.16, 0.5, 0.84]) for marginal in marginals]).T
    log_joint(start)  # so that compiling is not timed
    np.random.seed(seed)  # noqa: NPY002  (it draws from the global stream)
    began, unbounded = time.process_time(), np.full(len(start), np.inf)
    options = {"display": "off"}
    posterior, outcome = VBMC(
        log_joint, start, -unbounded, unbounded, low, high, options
    ).optimize()
    seconds, runs = time.process_time() - began, int(outcome["func_count"])
    error = marginal_error(np.exp(posterior.sample(len(truth))[0]), truth)
    return {"error": error, "runs": runs, "rounds": runs - FIRST_DESIGN + 1, "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solvers.vbmc")
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(parser.parse_args().seeds)
    threadpool_limits(1)
    folder = RUNS / "deterministic"
    theirs = [kept(folder / f"vbmc-s{s}.json", lambda s=s: run_vbmc(s)) for s in seeds]
    ours = pd.DataFrame(measure("lynx_hare_fixed", seed) for seed in seeds)
    ours["rounds"] = ours["runs"] // BATCH
    lines = {}
    for name, rows in {"bayesabc": ours, "PyVBMC": pd.DataFrame(theirs)}.items():
        counts = rows[["runs", "rounds", "seconds"]].median().round().astype(int).astype(str)
        lines[name] = {"error": rows["error"].median(), "worst": rows["error"].max(), **counts}
    print(markdown(pd.DataFrame.from_dict(lines, orient="index").rename_axis("method")))


if __name__ == "__main__":
    main()
