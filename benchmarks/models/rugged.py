"""Solvers with wide priors or several modes, as random simulators that add their own error.

Their exact posteriors are those of the solvers' benchmark.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bayesabc._arrays import Array
from benchmarks.models.error import Marginals
from benchmarks.models.filters import negative_binomial
from benchmarks.models.model import Model, Params

Error = Callable[[Array, Params, np.random.Generator], Array]

ERRORS: dict[str, Error] = {
    "tristan_wide": lambda exact, params, rng: rng.poisson(exact).astype(float),
    "weekly_cases": lambda exact, params, rng: negative_binomial(exact, params["dispersion"], rng),
    "neuron": lambda exact, params, rng: rng.normal(exact, params["sigma"]),
    "river": lambda exact, params, rng: exact * rng.lognormal(0, params["sigma"], exact.shape),
    "oral_dose": lambda exact, params, rng: exact * rng.lognormal(0, 0.15, exact.shape),
    "echo": lambda exact, params, rng: rng.normal(exact, 0.1),
}


def posed(name: str) -> tuple[Model, Marginals]:
    """The model, and its exact posterior."""
    # Here, since the solvers need the extra `benchmarks`.
    from benchmarks.solvers import cases
    from benchmarks.solvers.reference import reference

    case = cases.load(name, Path())

    def simulate(params: Params, rng: np.random.Generator) -> Array:
        return ERRORS[name](case.simulate(params, rng), params, rng)

    return replace(case.model, simulate=simulate), reference(case)
