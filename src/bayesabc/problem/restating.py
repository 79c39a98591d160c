"""The same runs under another error model, whose sizes are other parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.noise.model import ErrorModel
from bayesabc.problem.independent import IndependentSpace
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.measuring import Measuring
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Record, Simulation
from bayesabc.problem.replicates import replicate_pairs


def log_uniform(bounds: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
    return {name: stats.loguniform(*ends) for name, ends in bounds.items()}


def prior_for(errors: ErrorModel | None, prior: Prior, sizes: Mapping[str, Any]) -> Prior:
    """With these priors of sizes, and without the sizes that are no longer needed."""
    parameters, needed = prior.parameters, errors.scale_names if errors else ()
    if simulated := [name for name in (*sizes, *needed) if name in parameters.inputs]:
        raise ValueError(
            f"{simulated[0]!r} is a parameter of the simulator, so it cannot be a size of `noise` "
            "or have its prior changed here. Rename the size. To change that prior, run `infer` "
            "with `reuse`."
        )
    if unused := [name for name in sizes if name not in needed]:
        raise ValueError(f"`prior` has {unused[0]!r}, which `noise` does not name. Leave it out.")
    idle = tuple(name for name in parameters.error_scales if name not in needed)
    if isinstance(prior.spec, JointPrior):
        return Prior(_joined(prior.spec, sizes), prior.constraint, errors, idle)
    spec = {**prior.spec, **parameters.fixed, **sizes}
    try:
        fewer = Prior({n: e for n, e in spec.items() if n not in idle}, prior.constraint, errors)
        fewer.draw(1, np.random.default_rng(0))
    except KeyError:  # the constraint looks one up
        return Prior(spec, prior.constraint, errors, idle)
    return fewer


def moved(points: Array, earlier: Prior, prior: Prior) -> Array:
    """With the same parameters of the simulator. The sizes are drawn, as for any other run."""
    if not len(points):
        return np.empty((0, prior.dimension))
    new = prior.space.draw(len(points), np.random.default_rng(0)).clip(*prior.box.T)
    original, replicate = replicate_pairs(points[:, earlier.varied_axes]).T
    new[replicate] = new[original]
    new[:, prior.varied_axes] = points[:, earlier.varied_axes]
    return np.asarray(new)


def restated(record: Record, outputs: Outputs, earlier: Prior, prior: Prior) -> Record:
    """`outputs` pair the data as the record's do."""
    runs = sorted(record.simulations, key=lambda run: run.id)
    points = moved(np.array([run.point for run in runs]), earlier, prior)
    values, old = prior.space.to_values(points), np.array([run.values for run in runs])
    for name in prior.parameters.varied:
        values[:, prior.names.index(name)] = old[:, earlier.names.index(name)]
    runs = [
        replace(run, values=row, point=point)
        for run, row, point in zip(runs, values, points, strict=True)
    ]
    measuring = None if outputs.errors is None else Measuring(outputs, prior.parameters)
    new = Record.of(runs, outputs, measuring)
    if (whole := record.whole) is None:
        return new
    return replace(new, whole=lambda: _with_values(whole(), runs))


def _with_values(record: Record, runs: list[Simulation]) -> Record:
    pairs = zip(record.simulations, runs, strict=True)
    return replace(
        record, simulations=tuple(replace(a, values=b.values, point=b.point) for a, b in pairs)
    )


def _joined(joint: JointPrior, sizes: Mapping[str, Any]) -> JointPrior:
    """The joint prior draws first, so that its working coordinates stay as they were."""
    if not sizes:
        return joint
    if shared := [name for name in sizes if name in joint.names]:
        raise ValueError(f"{shared[0]!r} is part of a joint prior. Give the size another name.")
    space, count = IndependentSpace(sizes), len(joint.names)

    def logpdf(values: Array) -> Array:
        own = np.ravel(joint.logpdf(values[:, :count]))
        return np.asarray(own + space.value_log_density(values[:, count:]))

    def sample(size: int, rng: np.random.Generator) -> Array:
        own = np.reshape(joint.sample(size, rng), (size, count))
        return np.hstack([own, space.to_values(space.draw(size, rng))])

    bounds = [(-np.inf, np.inf)] * count if joint.bounds is None else list(joint.bounds)
    bounds += [(low, high) for low, high in space.support.tolist()]
    return JointPrior([*joint.names, *sizes], logpdf, sample, bounds)
