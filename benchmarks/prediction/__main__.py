"""python -m benchmarks prediction {development,confirmation,MODEL...} [--first N] [--sets N]"""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.cache import RUNS, in_parallel
from benchmarks.prediction.measure import measure
from benchmarks.prediction.models import CONFIRMATION, DEVELOPMENT, MODELS
from benchmarks.published import at_defaults, show

HALVES = {"development": DEVELOPMENT, "confirmation": CONFIRMATION}


def table(rows: pd.DataFrame) -> pd.DataFrame:
    def line(sets: pd.DataFrame) -> dict[str, str]:
        widths = sets["width"]
        shares = ("expected", "held", "held_by_exact", "data_held")
        return {
            **{name.replace("_", " "): f"{sets[name].mean():.0%}" for name in shares},
            "width": f"{widths.median():.2f} ({widths.min():.2f} to {widths.max():.2f})",
            "within 25%": f"{widths.between(0.75, 1.25).sum()} of {len(sets)}",
            "warned": str(sets["warned"].sum()),
        }

    lines = {name: line(sets) for name, sets in rows.groupby("model", sort=False)}
    return pd.DataFrame(lines | {"all": line(rows)}).T.rename_axis("model")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", choices=[*HALVES, *MODELS])
    parser.add_argument("--first", type=int, default=100, help="lower seeds guided the design")
    parser.add_argument("--sets", type=int, default=5, help="data sets for each model")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--runs", type=Path, default=RUNS)
    options = parser.parse_args(arguments)
    names = [name for word in options.models for name in HALVES.get(word, [word])]
    seeds = range(options.first, options.first + options.sets)
    cases = [(name, seed, options.runs / "prediction") for name in names for seed in seeds]
    rows = pd.DataFrame(in_parallel(measure, cases, options.workers))
    [first, *others] = options.models
    is_whole = first in HALVES and not others and at_defaults(parser, options, "first", "sets")
    show(f"prediction-{first}", table(rows.assign(model=[case[0] for case in cases])), is_whole)


if __name__ == "__main__":
    main()
