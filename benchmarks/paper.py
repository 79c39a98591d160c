"""Accuracy with a threshold or a discrepancy, and the paper's experiments."""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel
from benchmarks.figures import FIGURES
from benchmarks.plan import QUICK, Scale, experiments
from benchmarks.published import show
from benchmarks.runs import Run, measure
from benchmarks.tables import TABLES


def _measure_all(run: Run, measures: set[str], folder: Path) -> None:
    for what in measures:
        measure(run, what, folder)


def carry_out(plan: dict[str, tuple[str, list[Run]]], folder: Path, workers: int) -> None:
    wanted: dict[Run, set[str]] = {}
    for what, runs in plan.values():
        for run in runs:
            wanted.setdefault(run, set()).add(what)
    in_parallel(_measure_all, [(run, wanted[run], folder) for run in wanted], workers)


def main(arguments: list[str] | None = None) -> None:
    names = list(experiments(QUICK))
    parser = argparse.ArgumentParser(prog="python -m benchmarks paper", description=__doc__)
    parser.add_argument("experiment", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--quick", action="store_true", help="two models, one seed, tiny budgets")
    parser.add_argument("--seeds", type=int, help="seeds for the rules and batches experiments")
    parser.add_argument("--workers", type=int, default=cores())
    parser.add_argument("--runs", type=Path, default=RUNS, help="where runs are kept")
    parser.add_argument("--output", type=Path, help="folder for the figures")
    options = parser.parse_args(arguments)
    if unknown := set(options.experiment) - set(names):
        parser.error(f"unknown experiment {sorted(unknown)}; choose from {', '.join(names)}")
    if options.workers < 1 or (options.seeds is not None and options.seeds < 1):
        parser.error("--workers and --seeds must be 1 or more")

    scale = QUICK if options.quick else Scale()
    scale = replace(scale, seeds=options.seeds or scale.seeds)
    plan = {name: experiments(scale)[name] for name in options.experiment or names}
    folder = options.runs / ("quick" if options.quick else "full")
    output = options.output or folder / "report"
    for directory in (folder, output):
        directory.mkdir(parents=True, exist_ok=True)
    carry_out(plan, folder, options.workers)
    for name, (what, runs) in plan.items():
        rows = pd.concat([measure(run, what, folder) for run in runs], ignore_index=True)
        if name in FIGURES:
            FIGURES[name](rows).savefig(output / f"{name}.png", dpi=90)
        for title, table in TABLES.get(name, {}).items():
            show(f"paper-{title}", table(rows, scale.budget), is_whole=scale == Scale())
    print(f"Figures are in {output}")


if __name__ == "__main__":
    main()
