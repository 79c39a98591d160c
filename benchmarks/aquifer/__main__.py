"""Calibrate the MODFLOW 6 model in this folder, by the command line, on made-up heads.

Each seed draws a true aquifer from the prior. It needs the program `mf6`, which
`conda install -c conda-forge modflow6` installs.
"""

import argparse
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.cli.study_file import read_study_file
from bayesabc.problem.prior import Prior
from benchmarks.cache import RUNS, kept
from benchmarks.published import at_defaults, show

HERE = Path(__file__).parent
ERROR = 0.05  # as the study file has it


def make_data(folder: Path, seed: int) -> np.ndarray:
    """Writes `piezometers.csv`, and returns the true parameters."""
    file, rng = read_study_file(folder / "study.toml"), np.random.default_rng(seed)
    prior = Prior(file.prior)
    truth = prior.space.to_values(prior.draw(1, rng))
    heads = file.simulate()(*prior.parameters.arguments(truth), rng)
    (heads + rng.normal(0, ERROR, heads.shape)).round(3).to_csv(folder / "piezometers.csv")
    return truth[0]


def measure(seed: int) -> dict[str, Any]:
    folder = RUNS / "aquifer" / f"s{seed}"
    shutil.copytree(
        HERE, folder, ignore=shutil.ignore_patterns("*.py*", "*.db"), dirs_exist_ok=True
    )
    truth = make_data(folder, seed)
    subprocess.run([sys.executable, "-m", "bayesabc", "run", "study.toml"], cwd=folder, check=True)
    result = bayesabc.load(folder / "study.db").result(warn=False)
    draws = result.sample(2000).to_numpy()
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    gaps = np.log(truth[1:]) - np.log(draws[:, 1:]).mean(axis=0)
    return {
        "held": f"{np.mean((low <= truth) & (truth <= high)):.0%}",
        "error of log k": float(np.sqrt(np.mean(gaps**2))),
        "the prior's": float(np.sqrt(np.mean(np.log(truth[1:] / 10) ** 2))),
        "findings": ", ".join(finding.code for finding in result.diagnose()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks aquifer", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if shutil.which("mf6") is None:
        parser.error("`mf6` was not found. Install it: conda install -c conda-forge modflow6")
    paths = {seed: RUNS / "aquifer" / f"s{seed}.json" for seed in range(options.seeds)}
    rows = [kept(path, partial(measure, seed)) for seed, path in paths.items()]
    show("aquifer", pd.DataFrame(rows).rename_axis("seed"), at_defaults(parser, options, "seeds"))


if __name__ == "__main__":
    main()
