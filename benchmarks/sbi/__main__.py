"""The SBI benchmark with 500 simulations: `python -m benchmarks sbi FOLDER`.

FOLDER holds `published_c2st.csv` and, for each task and observation, `TASK/N/observation.csv` and
`TASK/N/reference_posterior_samples.csv.bz2`, as in the sbibm project (MIT licence). It also holds
`bernoulli_glm/design_matrix.csv`.
"""

import argparse
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neural_network import MLPClassifier

import bayesabc
from bayesabc._arrays import Array
from bayesabc.running.backends.cores import cores
from benchmarks.cache import RUNS, in_parallel, kept
from benchmarks.published import show
from benchmarks.sbi.tasks import NAMES, load, published

BUDGET = 500
OBSERVATIONS = (1, 2, 3)


CLASSIFIERS: dict[str, Callable[[int], Any]] = {
    "forest": lambda dimension: RandomForestClassifier(random_state=1),
    "network": lambda dimension: MLPClassifier(
        (10 * dimension, 10 * dimension), max_iter=10_000, random_state=1
    ),
}
# The better of TSNPE-PFN (Vetter et al. 2025) and Simformer (Gloeckler et al. 2024), with 1,000
# simulations, ten observations and the forest. The figures are read from their plots.
BEST_BY_FOREST = {
    "sir": 0.525,
    "lotka_volterra": 0.619,
    "gaussian_mixture": 0.572,
    "two_moons": 0.583,
    "slcp": 0.831,
    "bernoulli_glm": 0.639,
}


def c2st(draws: Array, reference: Array, classifier: str) -> float:
    """How often a classifier tells the two samples apart; 0.5 is perfect."""
    rows = (np.vstack([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    labels = np.repeat([0, 1], [len(reference), len(draws)])
    model, folds = CLASSIFIERS[classifier](rows.shape[1]), KFold(5, shuffle=True, random_state=1)
    return float(cross_val_score(model, rows.astype(np.float32), labels, cv=folds).mean())


def score(data: Path, name: str, observation: int, classifier: str) -> dict[str, Any]:
    stem = f"{name}-{observation}"
    observed, reference = published(name, observation, data)

    def infer() -> dict[str, Any]:
        task = load(name, data)
        options = {"batch_size": 10, "workers": 1, "seed": observation, "progress": False}
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            result = bayesabc.infer(task.simulate, task.prior, BUDGET, observed=observed, **options)
        draws = result.sample(len(reference)).to_numpy().tolist()
        return {"draws": draws, "findings": [finding.code for finding in result.diagnose()]}

    run = kept(RUNS / "sbi" / f"{stem}.draws.json", infer)
    path = RUNS / "sbi" / f"{stem}.{classifier}.json"
    value = kept(path, lambda: c2st(np.array(run["draws"]), reference, classifier))
    return {"task": name, "classifier": classifier, "c2st": value, "flagged": bool(run["findings"])}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks sbi", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("task", nargs="*", help=f"any of {', '.join(NAMES)}; by default all")
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    others = pd.read_csv(options.folder / "published_c2st.csv")
    others = others.query("num_simulations == 1000 and num_observation in @OBSERVATIONS")
    means = others.groupby(["task", "algorithm"])["C2ST"].mean()
    scores = []
    for classifier in CLASSIFIERS:
        cases = product([options.folder], options.task or NAMES, OBSERVATIONS, [classifier])
        scores += in_parallel(score, cases, options.workers)
    lines = {}
    for name, rows in pd.DataFrame(scores).groupby("task", sort=False):
        ours = rows.groupby("classifier")["c2st"].mean()
        lines[name] = {
            "network": ours["network"],
            "best published": f"{means[name].min():.3f} ({means[name].idxmin()})",
            "forest": ours["forest"],
            "best published, forest": str(BEST_BY_FOREST.get(name, "")),
        }
    show("sbi", pd.DataFrame.from_dict(lines, orient="index").rename_axis("task"), not options.task)


if __name__ == "__main__":
    main()
