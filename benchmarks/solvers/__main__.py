"""Accuracy with `noise`, against MCMC and beside other methods."""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.running.backends.cores import cores
from benchmarks.cache import in_parallel
from benchmarks.published import at_defaults, publish, published
from benchmarks.solvers.cases import CASES, GROUPS, WITHOUT_REFERENCE, load
from benchmarks.solvers.measuring import US, measure
from benchmarks.solvers.peers import PEERS
from benchmarks.solvers.reference import has_reference, reference
from benchmarks.tables import markdown

GOOD, WRONG = 0.1, 0.25  # errors
PEER_SEEDS = 3
PEER_NAMES = {"es_mda": "ES-MDA", "least_squares": "DFO-LS", "pyvbmc": "PyVBMC"}


def _line(name: str, data: Path, rows: pd.DataFrame) -> dict[str, Any]:
    case = load(name, data)
    line = {
        "parameters": len(case.prior),
        "runs": f"{rows['runs'].median():.0f}",
        "rounds": f"{rows['rounds'].median():.0f}",
        "error": rows["error"].median(),
        "worst": rows["error"].max(),
        "twins": reference(case).twin_error if has_reference(case) else np.nan,
        "excess": f"{rows['excess'].median():.3g}",
        "fits": f"{(rows['excess'] <= 2 * len(case.prior)).sum()} of {len(rows)}",
        "seconds": f"{rows['seconds'].median():.1f}",
    }
    if (rows["method"] == US).all():
        line["unconfirmed"] = str(_unconfirmed(rows).sum())
        line["held"] = _held(rows)
    return line


def _unconfirmed(rows: pd.DataFrame) -> pd.Series:
    return rows["findings"].map(lambda codes: "posterior_unconfirmed" in codes).astype(bool)


def _held(rows: pd.DataFrame) -> str:
    held = rows["held"].dropna().tolist() if "held" in rows else []
    return f"{np.concatenate(held).mean():.0%}" if held else ""


def _honesty(rows: pd.DataFrame) -> str:
    flagged, good, wrong = _unconfirmed(rows), rows["error"] <= GOOD, rows["error"] > WRONG
    return (
        f"posterior_unconfirmed: {flagged[wrong].sum()} of {wrong.sum()} studies with an error "
        f"above {WRONG}, and {flagged[good].sum()} of {good.sum()} with {GOOD} or less. The "
        f"intervals hold {_held(rows)}, and {_held(rows[~flagged])} without that finding."
    )


def _prepare(name: str, data: Path) -> None:
    if name not in WITHOUT_REFERENCE:
        reference(load(name, data))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks solvers", description=__doc__)
    parser.add_argument("case", nargs="+", choices=[*GROUPS, *CASES], metavar="CASE_OR_GROUP")
    parser.add_argument("--data", type=Path, default=Path(), help="has rivers/, pumping/, petab/")
    parser.add_argument("--methods", nargs="+", choices=[US, *PEERS], default=[US])
    parser.add_argument("--share", type=float, default=1, help="of each case's budget")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    names, data = [n for given in options.case for n in GROUPS.get(given, [given])], options.data
    in_parallel(_prepare, [(name, data) for name in names], options.workers)
    jobs = [
        (name, data, method, options.share, seed)
        for seed, name, method in product(range(options.seeds), names, options.methods)
    ]
    rows = pd.DataFrame(in_parallel(measure, jobs, options.workers))
    groups = rows.groupby(["case", "method"], sort=False)
    table = pd.DataFrame.from_dict({key: _line(key[0], data, own) for key, own in groups}, "index")
    print(markdown(table.astype(object).fillna("").rename_axis(["case", "method"])))
    if US in options.methods:
        print(_honesty(rows[rows["method"] == US]))
    if at_defaults(parser, options, "methods", "share", "seeds"):
        for group in set(options.case) & set(GROUPS):
            shown = table.droplevel(1).loc[list(GROUPS[group])].rename_axis("case")
            publish(f"solvers-{group}", shown.drop(columns=["rounds", "excess"]))
    elif US not in options.methods and options.share == 1 and options.seeds == PEER_SEEDS:
        errors = table["error"].unstack(sort=False).rename(columns=PEER_NAMES).rename_axis("case")
        publish("solvers-peers", errors.combine_first(published("solvers-peers")))


if __name__ == "__main__":
    main()
