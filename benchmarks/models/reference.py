"""Reference posteriors, two independent replicates each. Makes those that are missing."""

import argparse
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bayesabc._arrays import Array
from benchmarks.models import NAMES, Model, exact, importance, load, neural_abc
from benchmarks.models.error import Marginals, bin_shares, central_spans, marginal_error
from benchmarks.models.neural.client import Neural

FOLDER = Path(__file__).with_name("reference_draws")
DRAWS, REPLICATES = 5000, 2


def replicates(name: str) -> Array:
    """The stored draws (2, n, p)."""
    return np.load(FOLDER / f"{name}.npy").astype(float)


def draws(name: str) -> Array:
    """Equally weighted draws (n, p) of both replicates, with columns in the prior's order."""
    return np.vstack(replicates(name))


def marginals(name: str) -> Marginals:
    spans, both = central_spans(draws(name)), draws(name)
    twin_error = marginal_error(*replicates(name))
    return Marginals(
        spans, bin_shares(both, spans), both.mean(axis=0), both.std(axis=0), twin_error
    )


def _replicate(model: Model, seed: int, by_likelihood: bool = True) -> Array:
    rng = np.random.default_rng([seed, *model.name.encode()])
    if by_likelihood and model.log_likelihood and not model.is_dear:
        return exact.posterior_draws(model, DRAWS, rng)
    if by_likelihood and (model.estimate_log_likelihood or model.log_likelihood):
        return importance.posterior_draws(model, DRAWS, rng)
    with Neural() as neural:
        return neural_abc.posterior_draws(model, DRAWS, neural, rng)


def _store(model: Model, path: Path) -> None:
    both = [_replicate(model, seed) for seed in range(REPLICATES)]
    path.parent.mkdir(exist_ok=True)
    with (partial := path.with_suffix(".partial")).open("wb") as file:
        np.save(file, np.array(both, dtype=np.float32))
    partial.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.models.reference", description=__doc__
    )
    parser.add_argument("names", nargs="*", default=NAMES, metavar="NAME")
    parser.add_argument("--data", type=Path, help="the folder with the toads and the blowflies")
    parser.add_argument(
        "--check", action="store_true", help="also score a new ABC replicate against the stored two"
    )
    options = parser.parse_args()
    threadpool_limits(1)
    for name in options.names:
        if not (path := FOLDER / f"{name}.npy").exists():
            _store(load(name, options.data), path)
        print(f"{name}: {marginal_error(*replicates(name)):.3f} between replicates", flush=True)
        if options.check:
            fresh = _replicate(load(name, options.data), REPLICATES, by_likelihood=False)
            print(f"{name}: {marginal_error(fresh, draws(name)):.3f} for a new ABC replicate")


if __name__ == "__main__":
    main()
