"""Other methods on the held-out models. Each is given an expert's summaries, not the raw output."""

import argparse
import logging
import tempfile
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesabc._arrays import Array
from bayesabc.running.backends.cores import cores
from benchmarks.cache import INDEPENDENT, in_parallel, kept
from benchmarks.models import HELD_OUT, Model, load, reference
from benchmarks.models.error import marginal_error
from benchmarks.models.experts import summarised
from benchmarks.models.neural.client import Neural, install
from benchmarks.published import at_defaults, published, show

DRAWS, ROUNDS, POPULATION = 5000, 3, 100
MULTIPLES = (1, 2, 5, 10, 20)  # of our budget
ACCEPTED = (0.5, 0.2, 0.05, 0.01)
FEWEST_ACCEPTED = 30


def _error(model: Model, levels: Array) -> float:
    """Of draws that are levels of the prior. There are none if all the mass leaked out of it."""
    if not len(levels):
        return 1.0
    return marginal_error(model.from_unit(levels), reference.draws(model.name))


def _smoothed(scores: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Levels drawn from a kernel estimate that keeps the variance (Liu and West 2001)."""
    kernel, centre = stats.gaussian_kde(scores.T, weights=weights), np.average(scores, 0, weights)
    draws = kernel.resample(DRAWS, rng).T
    return special.ndtr(centre + (draws - centre) / np.hypot(1, kernel.factor))


def npe(model: Model, seed: int) -> list[float]:
    """Only at our budget, since training is slow."""
    rng = np.random.default_rng(seed)
    with Neural() as neural:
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
    return [_error(model, levels)]


def regression_abc(model: Model, seed: int) -> list[float]:
    """Beaumont et al. (2002), with the share accepted that turns out best."""
    rng = np.random.default_rng(seed)
    scores = rng.standard_normal((MULTIPLES[-1] * model.budget, len(model.prior)))
    gaps = model.simulate_each(model.from_unit(special.ndtr(scores)), rng) - model.observed
    gaps /= stats.median_abs_deviation(gaps) + 1e-12
    distances = np.linalg.norm(gaps, axis=1)

    def error(runs: int, share: float) -> float:
        near = np.argsort(distances[:runs])[: max(int(share * runs), FEWEST_ACCEPTED)]
        weights = 1.001 - (distances[near] / distances[near].max()) ** 2
        terms = np.sqrt(weights)[:, None] * np.column_stack([np.ones(len(near)), gaps[near]])
        slopes = np.linalg.lstsq(terms, np.sqrt(weights)[:, None] * scores[near])[0][1:]
        return _error(model, _smoothed(scores[near] - gaps[near] @ slopes, weights, rng))

    return [min(error(times * model.budget, share) for share in ACCEPTED) for times in MULTIPLES]


def pyabc_smc(model: Model, seed: int) -> list[float]:
    """With its adaptive distance. Each budget gets the best generation that was done by then."""
    import pyabc

    logging.disable(logging.INFO)
    np.random.seed(seed)  # noqa: NPY002  (pyABC draws from the global generator)
    rng, names = np.random.default_rng(seed), list(model.prior)

    def simulate(scores: Any) -> dict[str, Array]:
        levels = special.ndtr([[scores[name] for name in names]])
        return {"summaries": model.simulate_each(model.from_unit(levels), rng)[0]}

    smc = pyabc.ABCSMC(
        simulate,
        pyabc.Distribution(**{name: pyabc.RV("norm") for name in names}),
        pyabc.AdaptivePNormDistance(scale_function=pyabc.distance.mad),
        POPULATION,
        sampler=pyabc.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as folder:
        smc.new(f"sqlite:///{folder}/smc.db", {"summaries": model.observed})
        history = smc.run(max_total_nr_simulations=MULTIPLES[-1] * model.budget)
        spent = history.get_all_populations()["samples"].to_numpy()[1:].cumsum()
        generations = [history.get_distribution(t=t) for t in range(len(spent))]
    errors = np.array(
        [_error(model, _smoothed(p[names].to_numpy(), w, rng)) for p, w in generations]
    )
    return [errors[spent <= times * model.budget].min(initial=1.0) for times in MULTIPLES]


METHODS: dict[str, Callable[[Model, int], list[float]]] = {
    "regression ABC": regression_abc,
    "pyABC": pyabc_smc,
    "NPE": npe,
}


def errors_of(method: str, name: str, seed: int) -> list[float]:
    """At each of the `MULTIPLES`, as far as the method is run."""
    run = METHODS[method]
    path = INDEPENDENT / "model-peers" / f"{run.__name__}-{name}-s{seed}.json"
    return kept(path, lambda: run(summarised(load(name)), seed))


def _line(name: str, ours: float, seeds: int) -> dict[str, Any]:
    line, runs = {}, load(name).budget * np.array(MULTIPLES)
    for method in METHODS:
        errors = np.median([errors_of(method, name, seed) for seed in range(seeds)], axis=0)
        line[method] = errors[0]
        if len(errors) > 1:
            enough = runs[errors <= ours]
            line[f"runs for {method}"] = f"{enough[0]:,}" if len(enough) else f"over {runs[-1]:,}"
    return line


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks models.peers", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=cores())
    options = parser.parse_args()
    install()
    in_parallel(errors_of, product(METHODS, HELD_OUT, range(options.seeds)), options.workers)
    ours = published("models-held_out")["error"]
    lines = {name: _line(name, ours[name], options.seeds) for name in HELD_OUT}
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis("model")
    table.loc["all"] = table[list(METHODS)].mean()
    show("models-peers", table, at_defaults(parser, options, "seeds"))


if __name__ == "__main__":
    main()
