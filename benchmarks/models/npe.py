"""The accuracy of the sbi package's sequential NPE on the models, at our budgets."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cache import INDEPENDENT, kept
from benchmarks.models import CONFIRMATION, DEVELOPMENT, Model, load, reference
from benchmarks.models.error import marginal_error
from benchmarks.models.neural.client import Neural

FOLDER = INDEPENDENT / "npe"
ROUNDS, SEEDS, DRAWS = 3, 3, 5000


def _score(model: Model, seed: int, neural: Neural) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    levels = neural.call(
        "sequential_npe",
        dimension=len(model.prior),
        observed=model.observed,
        rounds=[len(part) for part in np.array_split(range(model.budget), ROUNDS)],
        count=DRAWS,
        seed=seed,
        simulate=lambda levels: model.simulate_each(model.from_unit(levels), rng),
        allows=lambda levels: model.allows(model.from_unit(levels)),
    )
    if not len(levels):  # all of the mass leaked out of the prior
        return {"error": 1.0, "draws": 0}
    error = marginal_error(model.from_unit(levels), reference.draws(model.name))
    return {"error": error, "draws": len(levels)}


def _path(name: str, seed: int) -> Path:
    return FOLDER / f"{name}-s{seed}.json"


def _keep(model: Model, seed: int, neural: Neural) -> None:
    kept(_path(model.name, seed), lambda: _score(model, seed, neural))


def kept_medians() -> dict[str, float]:
    """The median error of each model: as committed, unless its seeds have all been run here."""
    medians = json.loads((Path(__file__).parents[1] / "results" / "npe.json").read_text())
    for name in DEVELOPMENT + CONFIRMATION:
        paths = [_path(name, seed) for seed in range(SEEDS)]
        if all(path.exists() for path in paths):
            medians[name] = float(np.median([json.loads(p.read_text())["error"] for p in paths]))
    return medians


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks models.npe", description=__doc__)
    parser.add_argument(
        "--data", type=Path, required=True, help="the folder with the toads and the blowflies"
    )
    options = parser.parse_args()
    threadpool_limits(1)
    with Neural() as neural:
        for half, names in (("development", DEVELOPMENT), ("confirmation", CONFIRMATION)):
            for name in names:
                model = load(name, options.data)
                for seed in range(SEEDS):
                    _keep(model, seed, neural)
                print(f"{name}: {kept_medians()[name]:.3f}", flush=True)
            medians = kept_medians()
            print(f"mean of the {half} half: {np.mean([medians[name] for name in names]):.3f}")


if __name__ == "__main__":
    main()
