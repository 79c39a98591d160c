"""Six models of the PEtab benchmark collection (Hass et al. 2019), each under two priors."""

import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.noise import LogNormal, Normal
from benchmarks.solvers.case import Case, normal_logs
from benchmarks.solvers.petab.problem import TOLERANCE, Problem

# Of the likelihood, for each reference. Slow mixing asks for more, and a slow solver for fewer.
EVALUATIONS = {
    "boehm": 600_000,
    "bruno": 600_000,
    "crauste": 3_000_000,
    "elowitz": 2_000_000,
    "rahman": 2_000_000,
    "raia": 1_500_000,
}
TOLERANCES = {"crauste": 1e-6}  # its published fit lies at the very edge of blowing up
LOOSE_TOLERANCE = 0.3
OWN_NOISE = 0.2  # of the error's sd


def _problem(model: str, data: Path, tolerance: float | None = None) -> Problem:
    [folder] = (data / "petab").glob(f"{model.title()}_*")
    return Problem(folder, tolerance or TOLERANCES.get(model, TOLERANCE))


def _case(model: str, is_narrow: bool, data: Path) -> Case:
    """A narrow prior is two decades wide, and lies at random around the published value."""
    problem = _problem(model, data)
    low, high = problem.parameters[["lowerBound", "upperBound"]].to_numpy().T
    if is_narrow:
        rng = np.random.default_rng(zlib.crc32(model.encode()))
        low = problem.published / 10 ** rng.uniform(0.1, 1.9, len(low))
        high = 100 * low
    prior = dict(zip(problem.parameters.index, map(stats.loguniform, low, high), strict=True))
    scale = np.log if problem.is_logged else np.asarray

    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(scale(problem.observed), scale(outputs), problem.sds)

    return Case(
        f"{model}_{'narrow' if is_narrow else 'own'}",
        prior,
        problem.solve,
        problem.observed,
        (LogNormal if problem.is_logged else Normal)(problem.sds),
        log_densities,
        budget=500 if is_narrow and len(prior) <= 15 else 1000,
        batch=20,
        evaluations=EVALUATIONS[model],
        published=problem.published,
    )


def boehm_loose(data: Path) -> Case:
    """The methods get a solver whose error jumps with its steps. The reference is exact."""
    solve = _problem("boehm", data, LOOSE_TOLERANCE).solve
    return replace(_case("boehm", True, data), name="boehm_loose", run=lambda row, rng: solve(row))


def boehm_noisy(data: Path) -> Case:
    """Each run has a little noise of its own, which the exact likelihood adds to the error."""
    case, sds = _case("boehm", True, data), _problem("boehm", data).sds

    def run(row: Array, rng: np.random.Generator) -> Array:
        return rng.normal(case.solve(row), OWN_NOISE * sds)

    def log_densities(outputs: Array, points: Array) -> Array:
        return normal_logs(case.observed, outputs, np.hypot(1, OWN_NOISE) * sds)

    return replace(case, name="boehm_noisy", run=run, log_densities=log_densities)


NARROW = {f"{model}_narrow": partial(_case, model, True) for model in EVALUATIONS}
OWN = {f"{model}_own": partial(_case, model, False) for model in EVALUATIONS}
ROUGH = {build.__name__: build for build in (boehm_loose, boehm_noisy)}
