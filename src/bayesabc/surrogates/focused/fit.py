"""The steps of a focused fit: the scale, the basins, the GP around them, and the link."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.hyperparameters import HyperPosterior
from bayesabc.gp.low_rank import spaced
from bayesabc.surrogates.focused.acceptance import calibrate
from bayesabc.surrogates.focused.basins import Basins
from bayesabc.surrogates.focused.least_squares import BasinFit, error_factors
from bayesabc.surrogates.focused.residual import flank_misfit, residual_family
from bayesabc.surrogates.focused.scale import Compressed, compress
from bayesabc.surrogates.focused.search import find_basins
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.protocol import Memory, Task

OUTLYING = 7.0  # sds above the shape; fewer would take a skewed noise's own tail for outliers
COLD_EFFORT = 4  # fresh starts, and runs tried as a new basin
WARM_STEPS = 6  # of the optimiser; the next batch carries on from there
SHAPE_RUNS = 1000  # more would add time, and say little more about the basins
LARGEST_ERROR = 0.15  # the sd of a good run's level, up to which the level is linear over the noise
MOST_WIDENING = 20  # of the scale, for that end
REFIT_WIDENING = 1.25  # the factor from which the basins are fitted again


def fit_focused(task: Task) -> LevelSurrogate:
    points, discrepancies = task.run_table.points, task.run_table.discrepancies
    earlier = task.memory.get("focused")
    scale, fit, widening = _find_shape(task, earlier)
    levels = scale.to_level(discrepancies)

    shape = compress(fit.basins.at(points).heights)
    ceiling = shape + OUTLYING * fit.error * error_factors(shape)
    # Far from the mode a high run only needs to stay high. Near it, it would distort the fit.
    outliers = (levels > ceiling) & (shape < shape.min() + 1)
    values, kept = np.minimum(levels, ceiling)[~outliers], points[~outliers]
    posterior = HyperPosterior(residual_family(fit, kept, task.kernel), kept, values)
    if earlier is None:
        modes = posterior.modes([posterior.prior_means])
    else:
        start = np.clip(posterior.prior_means + earlier["shift"], *posterior.limits.T)
        modes = posterior.modes([start], WARM_STEPS)
    process = posterior.process(modes[0])

    acceptance = calibrate(task, scale, process)
    basins = fit.basins
    memory = {
        "anchor": basins.anchor.tolist(),
        "shared": basins.shared.tolist(),
        "own": basins.own.tolist(),
        "bend_sd": basins.bend_sd,
        "error": float(fit.error),
        "widening": widening,
        "shift": (modes[0] - posterior.prior_means).tolist(),
    }
    return LevelSurrogate(
        name="focused",
        scale=scale,
        process=process,
        posterior=posterior,
        modes=modes,
        threshold=acceptance.threshold,
        level=acceptance.level,
        noise=acceptance.noise,
        variance_function=acceptance.variance_function,
        link_residuals=acceptance.residuals,
        misfit=flank_misfit(process.prior),
        outliers=outliers,
        landmarks=basins.centres,
        memory={"focused": memory},
    )


class _Shape(NamedTuple):
    scale: Compressed
    fit: BasinFit
    widening: float
    """The factor on the scale's unit, for the next fit."""


def _find_shape(task: Task, earlier: Memory | None) -> _Shape:
    """The best runs of a distance crowd against zero, so their spread can be far below the noise.
    The scale is then widened, until the noise lies where the level is still linear."""
    points, discrepancies = task.run_table.points, task.run_table.discrepancies
    rows = spaced(len(points), SHAPE_RUNS)
    narrow = Compressed.of(discrepancies, len(task.box), task.threshold)
    if earlier is None:
        fit, widening, efforts = None, 1.0, [COLD_EFFORT, COLD_EFFORT, 0]
    else:
        fit, widening, efforts = _from_memory(task.box, earlier), earlier["widening"], [1]
    for effort in efforts:
        scale = replace(narrow, unit=widening * narrow.unit)
        levels = scale.to_level(discrepancies[rows])
        fit = find_basins(task.box, points[rows], levels, fit, effort, task.final)
        before = widening
        widening = float(np.clip(before * fit.error / LARGEST_ERROR, 1, MOST_WIDENING))
        if widening < REFIT_WIDENING * before:
            break
    assert fit is not None
    return _Shape(scale, fit, widening)


def _from_memory(box: Array, memory: Memory) -> BasinFit:
    anchor, shared, own = (np.array(memory[key]) for key in ("anchor", "shared", "own"))
    basins = Basins(box, anchor, shared, own, memory["bend_sd"])
    return BasinFit(basins, memory["error"], np.empty(0), np.empty(0), 0.0)
