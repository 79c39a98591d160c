"""Do 90% posterior intervals hold the truth? `python -m benchmarks models.coverage [MODEL ...]`

Each data set is simulated at parameters drawn from the prior, and gets a whole run of its own.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.models import load
from benchmarks.models.runs import result_of
from benchmarks.published import at_defaults, show

DRAWS = 2000
MODELS = ["gene_expression", "wright_fisher", "recapture", "aftershocks", "scratch_assay"]


def ranks(name: str, number: int, data: Path | None) -> dict[str, Any]:
    """For each parameter, the share of the posterior that lies below the truth."""
    stem = RUNS / "coverage" / f"{name}-{number}"

    def compute() -> list[float]:
        model, rng = load(name, data), np.random.default_rng([number, *name.encode()])
        truth = model.draw(1, rng)
        observed = model.simulate_each(truth, rng)[0]
        result = result_of(model, observed, number, stem.with_suffix(".runs.json"))
        return (result.sample(DRAWS).to_numpy() < truth).mean(axis=0).tolist()

    return {"model": name, "ranks": kept(stem.with_suffix(".json"), compute)}


def _line(rows: pd.DataFrame) -> dict[str, Any]:
    offsets = np.abs(np.concatenate(rows["ranks"].tolist()) - 0.5)
    held = {f"{level:.0%} interval": f"{np.mean(offsets < level / 2):.1%}" for level in (0.5, 0.9)}
    return {"data sets": len(rows)} | held


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks models.coverage", description=__doc__
    )
    parser.add_argument("model", nargs="*", default=MODELS)
    parser.add_argument("--data", type=Path, help="the folder with the toads and the blowflies")
    parser.add_argument("--sets", type=int, default=40, help="data sets for each model")
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    cases = [(m, n, options.data) for n, m in product(range(options.sets), options.model)]
    rows = pd.DataFrame(in_parallel(ranks, cases, options.workers))
    lines = {name: _line(own) for name, own in rows.groupby("model", sort=False)}
    table = pd.DataFrame.from_dict(lines | {"all": _line(rows)}, orient="index")
    show(
        "models-coverage", table.rename_axis("model"), at_defaults(parser, options, "model", "sets")
    )


if __name__ == "__main__":
    main()
