"""Accuracy at the defaults: `python -m benchmarks models GROUP --data FOLDER`.

Run the held-out models only on a finished design.
"""

import argparse
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.models import HELD_OUT, LITERATURE, RAW, Model, load, reference, rugged
from benchmarks.models.error import Marginals
from benchmarks.models.experts import summarised
from benchmarks.models.runs import result_of
from benchmarks.published import show

GOOD, WRONG, TOO_WIDE = 0.10, 0.25, 2.0
NOT_ABOUT_THE_FIT = {"mass_at_bound", "uninformed_parameter", "failed_simulations"}


class Group(NamedTuple):
    names: Sequence[str]
    seeds: int = 10
    share: float = 1.0
    """Of each model's budget."""
    by_experts: bool = False


GROUPS = {
    "held_out": Group(HELD_OUT),
    "third": Group(HELD_OUT, share=1 / 3),
    "experts": Group(HELD_OUT, seeds=3, by_experts=True),
    "literature": Group(LITERATURE),
    "raw": Group(RAW, seeds=3),
    "rugged": Group(tuple(rugged.ERRORS), seeds=3),
}


def _posed(name: str, data: Path | None) -> tuple[Model, Marginals]:
    if name in rugged.ERRORS:
        return rugged.posed(name)
    return load(name, data), reference.marginals(name)


def measure(group: str, name: str, seed: int, data: Path | None) -> dict[str, Any]:
    stem, (_, _, share, by_experts) = RUNS / "models" / f"{group}-{name}-s{seed}", GROUPS[group]

    def compute() -> dict[str, Any]:
        model, exact = _posed(name, data)
        model = summarised(model) if by_experts else model
        result = result_of(model, model.observed, seed, stem.with_suffix(".runs.json"), share)
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            summary = result.summary()
        low, high = summary["mean_low"], summary["mean_high"]
        return {
            "runs": len(result.simulations),
            "error": exact.error(result.sample(5000).to_numpy()),
            "held": ((low <= exact.means) & (exact.means <= high)).tolist(),
            "widest": float((summary["sd"] / exact.sds).max()),
            "findings": [finding.code for finding in result.diagnose()],
            "reason": result.surrogate_reason,
        }

    return kept(stem.with_suffix(".json"), compute) | {"model": name}


def _line(rows: pd.DataFrame) -> dict[str, Any]:
    flagged = rows["findings"].map(lambda codes: bool(set(codes) - NOT_ABOUT_THE_FIT))
    kinds = {
        "good": rows["error"] < GOOD,
        "wrong": rows["error"] > WRONG,
        "too wide": rows["widest"] > TOO_WIDE,
    }
    return {
        "runs": str(rows["runs"].iloc[0]) if rows["model"].nunique() == 1 else "",
        "error": rows.groupby("model")["error"].median().mean(),
        "worst": rows["error"].max(),
        "held": f"{np.concatenate(rows['held'].tolist()).mean():.0%}",
    } | {
        f"{kind}, flagged": f"{(are & flagged).sum()} of {are.sum()}" for kind, are in kinds.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks models", description=__doc__)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--data", type=Path, help="the folder with the toads and the blowflies")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    group = GROUPS[options.group]
    seeds = range(options.seeds or group.seeds)
    cases = [(options.group, n, s, options.data) for s, n in product(seeds, group.names)]
    rows = pd.DataFrame(in_parallel(measure, cases, options.workers))
    lines = {name: _line(own) for name, own in rows.groupby("model", sort=False)}
    table = pd.DataFrame.from_dict(lines | {"all": _line(rows)}, orient="index")
    if options.group in ("third", "experts"):  # to stand beside the first group's
        table = table.rename(columns={"error": options.group})
        table = table.rename(
            columns=lambda name: name if name in GROUPS else f"{name} ({options.group})"
        )
    show(f"models-{options.group}", table.rename_axis("model"), len(seeds) == group.seeds)


if __name__ == "__main__":
    main()
