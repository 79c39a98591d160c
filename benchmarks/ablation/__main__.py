"""The error without each part in turn: `python -m benchmarks ablation GROUP --data FOLDER`."""

import argparse
import warnings
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from bayesabc.running.backends.cores import cores
from benchmarks.ablation.errors import GROUPS, Scored
from benchmarks.ablation.parts import PARTS
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.published import at_defaults, show

WHOLE = "whole"


def measure(group: str, case: str, seed: int, data: Path) -> dict[str, Any]:
    def error(part: str) -> Scored:
        with PARTS[group].get(part, nullcontext)(), warnings.catch_warnings(action="ignore"):
            return GROUPS[group].error(case, seed, data)

    def compute() -> dict[str, float]:
        whole = error(WHOLE)
        return {WHOLE: whole.error} | {
            part: (whole if part in whole.unused else error(part)).error for part in PARTS[group]
        }

    return kept(RUNS / "ablation" / f"{group}-{case}-s{seed}.json", compute) | {"case": case}


def table_of(rows: pd.DataFrame) -> pd.DataFrame:
    errors, lines = rows.set_index("case"), {}
    means = errors.groupby("case").mean()
    for part in errors.columns.drop(WHOLE):
        losses, case = errors[part] - errors[WHOLE], (means[part] - means[WHOLE]).idxmax()
        lines[part] = {
            "mean loss": f"{losses.mean():+.3f} ± {losses.sem():.3f}",
            "most on": case,
            "with": means.loc[case, WHOLE],
            "without": means.loc[case, part],
        }
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis("part")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks ablation", description=__doc__)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    group, cases = (
        options.group,
        product(range(options.seeds or GROUPS[options.group].seeds), GROUPS[options.group].cases),
    )
    jobs = [(group, case, seed, options.data) for seed, case in cases]
    table = table_of(pd.DataFrame(in_parallel(measure, jobs, options.workers)))
    show(f"ablation-{group}", table, at_defaults(parser, options, "seeds"))


if __name__ == "__main__":
    main()
