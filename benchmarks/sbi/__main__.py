"""The SBI benchmark with 500 simulations: `python -m benchmarks.sbi FOLDER`.

FOLDER holds `published_c2st.csv` and, for each task and observation, `TASK/N/observation.csv` and
`TASK/N/reference_posterior_samples.csv.bz2`, as in the sbibm project (MIT licence).
"""

import argparse
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import loky
import numpy as np
import pandas as pd
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neural_network import MLPClassifier

import bayesabc
from bayesabc._arrays import Array
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.sbi.tasks import TASKS
from benchmarks.tables import markdown

BUDGET = 500
OBSERVATIONS = (1, 2, 3)


def c2st(draws: Array, reference: Array) -> float:
    """How often a small network tells the two samples apart; 0.5 is perfect."""
    rows = (np.vstack([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    width, labels = 10 * rows.shape[1], np.repeat([0, 1], [len(reference), len(draws)])
    network = MLPClassifier((width, width), max_iter=10_000, random_state=1)
    folds = KFold(5, shuffle=True, random_state=1)
    return float(cross_val_score(network, rows.astype(np.float32), labels, cv=folds).mean())


def score(data: Path, name: str, observation: int) -> dict[str, Any]:
    def compute() -> dict[str, Any]:
        task, folder = TASKS[name], data / name / str(observation)
        observed = pd.read_csv(folder / "observation.csv").to_numpy()[0]
        reference = pd.read_csv(folder / "reference_posterior_samples.csv.bz2").to_numpy()
        options = {"batch_size": 10, "workers": 1, "seed": observation, "progress": False}
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            result = bayesabc.infer(task.simulate, task.prior, BUDGET, observed=observed, **options)
        return {
            "c2st": c2st(result.sample(len(reference)).to_numpy(), reference),
            "surrogate": result.surrogate,
            "findings": [finding.code for finding in result.diagnose()],
        }

    return kept(RUNS / "sbi" / f"{name}-{observation}.json", compute) | {"task": name}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sbi", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=loky.cpu_count())
    options = parser.parse_args()
    published = pd.read_csv(options.folder / "published_c2st.csv")
    published = published.query("num_simulations == 1000 and num_observation in @OBSERVATIONS")
    means = published.groupby(["task", "algorithm"])["C2ST"].mean()
    cases = [(options.folder, name, number) for number, name in product(OBSERVATIONS, TASKS)]
    lines = {
        name: {
            "each": ", ".join(f"{value:.3f}" for value in rows["c2st"]),
            "mean, 500": rows["c2st"].mean(),
            "best published, 1,000": f"{means[name].min():.3f} ({means[name].idxmin()})",
            "chosen": ", ".join(sorted(set(rows["surrogate"]))),
            "flagged": sum(map(bool, rows["findings"])),
        }
        for name, rows in pd.DataFrame(in_parallel(score, cases, options.workers)).groupby(
            "task", sort=False
        )
    }
    print(markdown(pd.DataFrame.from_dict(lines, orient="index").rename_axis("task")))


if __name__ == "__main__":
    main()
