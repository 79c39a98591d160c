"""From runs to a `FocusedEmulator`: which runs, on which scale, and with which hyperparameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask, steady_svd
from bayesabc.emulation.emulator import Encoding, FocusedEmulator
from bayesabc.emulation.focus import Focus
from bayesabc.emulation.links import Link, best_link
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.multioutput import EmulatedRuns, MultioutputProcess
from bayesabc.gp.multioutput_tuning import best_of, cold_start, optimise
from bayesabc.gp.tuning import RESTART_GROWTH

MOST_CONDITIONED = 600  # each prediction costs the square of this
MOST_LEARNED = 220  # runs from which the hyperparameters are learned, at the cube of this
# Of the optimiser: from the last batch's mode, afresh for a batch, and afresh for a result.
WARM_STEPS, COLD_STEPS, FINAL_STEPS = 20, 60, 150
CENTRAL_RUNS = 5  # the nearest runs, whose mean is where accuracy matters most
RUNS_PER_INPUT, SPARE_RUNS = 3, 10  # that are kept, however remote
SLIVER = 0.1  # in working coordinates
UNIT_CHANGE = 5.0  # the factor beyond which an input gets a new unit, and the tuning starts afresh
UNRESOLVED = 1e-3  # units: the size, in a typical run, of the components that are dropped


def fit_emulator(
    inputs: Array,
    outputs: Array,
    is_bounded: Mask,
    kernel: Kernel,
    focus: Focus | None = None,
    *,
    memory: Mapping[str, Any] | None = None,
    unseen: int = 0,
) -> tuple[FocusedEmulator, dict[str, Any]]:
    """The emulator, and the memory from which a later fit can start.

    With `memory`, even an empty one, the fit is quicker and rougher. The last `unseen` runs take no
    part in the tuning, so that they can test it. `is_bounded` marks the inputs that span [−1, 1].
    """
    focus = focus or Focus.everywhere(outputs)
    rows = _conditioned(focus, inputs.shape[1])
    inputs, outputs, remoteness = inputs[rows], outputs[rows], focus.remoteness[rows]
    seen = np.flatnonzero(rows < len(focus.remoteness) - unseen)
    learned = near_and_some(
        seen if len(seen) > inputs.shape[1] else np.arange(len(rows)), remoteness, MOST_LEARNED
    )
    centre, units = inputs[:CENTRAL_RUNS].mean(axis=0), _units(inputs)
    if memory and np.abs(np.log(units / memory["units"])).max() < np.log(UNIT_CHANGE):
        units = np.array(memory["units"])
    elif memory:
        memory = {}  # its hyperparameters suit another scale

    def encoded(link: Link) -> tuple[Encoding, EmulatedRuns]:
        encoding = principal_encoding(link, focus, outputs, remoteness)
        values = encoding.values_of(outputs)
        return encoding, EmulatedRuns(inputs, centre, is_bounded, values, remoteness, units)

    def linked(vector: Array, runs: EmulatedRuns) -> Link:
        process = MultioutputProcess(kernel, vector, runs)
        return best_link(focus.links, outputs, process.left_out_means, 1 / (1 + remoteness / 100))

    is_review = not memory or len(focus.remoteness) >= memory["review"]
    starts = [np.array(memory["hyperparameters"])] if memory else []
    encoding, runs = encoded(focus.links[-1])
    if starts and len(focus.links) > 1:
        encoding, runs = encoded(linked(starts[0], runs))
    if is_review:
        steps = FINAL_STEPS if memory is None else COLD_STEPS
        starts.append(cold_start(kernel, runs.select(learned), steps))
        if len(starts) == 1 and len(focus.links) > 1:
            encoding, runs = encoded(linked(starts[0], runs))
    steps = COLD_STEPS if memory is None else WARM_STEPS
    vector = best_of([optimise(start, kernel, runs.select(learned), steps) for start in starts])
    review = RESTART_GROWTH * len(focus.remoteness) if is_review or not memory else memory["review"]
    emulator = FocusedEmulator(encoding, MultioutputProcess(kernel, vector, runs), rows)
    return emulator, {"hyperparameters": vector.tolist(), "review": review, "units": units.tolist()}


def _units(inputs: Array) -> Array:
    """The hyperpriors expect inputs of order one, but precise data leave the runs in a sliver."""
    spans = np.ptp(inputs, axis=0)
    return np.where(spans > 0, np.minimum(spans / SLIVER, 1), 1)


def _conditioned(focus: Focus, dimension: int) -> Indices:
    """The nearest runs first, and among equals the latest."""
    remoteness = focus.remoteness
    ranking = np.lexsort([-np.arange(len(remoteness)), remoteness])
    count = max(int((remoteness <= focus.tolerable).sum()), RUNS_PER_INPUT * dimension + SPARE_RUNS)
    return near_and_some(ranking[:count], remoteness, MOST_CONDITIONED)


def near_and_some(rows: Indices, remoteness: Array, most: int) -> Indices:
    """Of rows in order of remoteness, two thirds from the focus, or as near to it as there are.
    The others show how the outputs leave it."""
    wanted = 2 * most // 3
    near, others = np.split(rows, [max(wanted, int((remoteness[rows] == 0).sum()))])
    near = near[spaced(len(near), max(wanted, most - len(others)))]
    return np.concatenate([near, others[spaced(len(others), most - len(near))]])


def principal_encoding(link: Link, focus: Focus, outputs: Array, remoteness: Array) -> Encoding:
    """The principal components that matter. Remote runs count for less."""
    linked = link(outputs)
    origin = linked[:CENTRAL_RUNS].mean(axis=0)
    rows = focus.decorrelated(linked - origin)
    rows /= np.sqrt(1 + np.maximum(remoteness, 1e-4 * (rows**2).sum(axis=1)))[:, None]
    if rows.shape[1] <= len(rows):
        _, sizes, axes = steady_svd(rows)
        return Encoding(link, focus, origin, axes[: _resolved(sizes**2, len(rows))])
    squares, mixtures = linalg.eigh(rows @ rows.T)  # far quicker for many outputs
    leading = mixtures[:, ::-1][:, : _resolved(squares[::-1], len(rows))]
    return Encoding(link, focus, origin, linalg.qr(rows.T @ leading, mode="economic")[0].T)


def _resolved(squares: Array, runs: int) -> int:
    """How many components are needed, given their sums of squares, largest first."""
    remainders = np.cumsum(squares[::-1].clip(0)) / runs
    return max(int((remainders > UNRESOLVED**2).sum()), 1)
