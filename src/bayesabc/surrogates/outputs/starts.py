"""Where chains start on an emulated posterior: the runs, and the ridges through the best ones."""

from collections.abc import Callable

import numpy as np

from bayesabc._arrays import Array
from bayesabc.emulation import FocusedEmulator
from bayesabc.gp.low_rank import spaced
from bayesabc.surrogates.outputs.measurements import Measurements

CENTRES = 16  # runs from which the fit is improved, and around which points are then scattered
ITERATIONS = 5
DAMPINGS = np.append(0, np.geomspace(3, 3e6, 7))
PRIOR_PRECISION = 4.0  # about that of every working coordinate
SCATTERED = 40  # around each centre
DIFFERENCE = 1e-5


def starting_points(
    measurements: Measurements,
    emulator: FocusedEmulator,
    log_likelihood: Callable[[Array], Array],
    rng: np.random.Generator,
) -> Array:
    prior, inputs = measurements.prior, measurements.inputs[emulator.rows]
    low, high = prior.box[prior.varied_axes].T

    def heights(candidates: Array) -> Array:
        points = measurements.placed(candidates.reshape(-1, len(low)))
        logs = log_likelihood(prior.centred(points)) + prior.log_density(points)
        return logs.reshape(candidates.shape[:-1])

    centres = inputs[spaced(emulator.near_count, CENTRES)]
    data = emulator.encoding.values_of(measurements.ideal[None])
    for _ in range(ITERATIONS):
        values, slopes = _tangents(emulator, centres)
        sizes, axes = np.linalg.eigh(slopes @ slopes.mT)
        sizes = sizes.clip(0) + PRIOR_PRECISION
        pulls = ((slopes @ (data - values)[:, :, None]).mT @ axes)[:, 0]
        steps = (pulls[:, None] / (sizes[:, None] + DAMPINGS[:, None])) @ axes.mT
        tried = np.hstack([centres[:, None], (centres[:, None] + steps).clip(low, high)])
        centres = tried[np.arange(len(tried)), heights(tried).argmax(axis=1)]

    # A ridge bends away from its tangent, so some of the points keep close.
    reaches = np.geomspace(0.05, 1.5, SCATTERED)[:, None] ** 0.7
    shocks = reaches * rng.standard_normal((len(centres), SCATTERED, len(low)))
    scattered = centres[:, None] + (shocks / np.sqrt(sizes[:, None])) @ axes.mT
    scattered = np.abs(scattered.reshape(-1, len(low)) - low) + low
    points = measurements.placed(np.vstack([inputs, centres, high - np.abs(high - scattered)]))
    is_scale = ~np.isin(np.arange(prior.dimension), prior.varied_axes)
    jitter = np.exp(rng.uniform(-7, -1, (len(points), 1))) * rng.standard_normal(points.shape)
    return np.vstack([measurements.best_point, points + is_scale * jitter])


def _tangents(emulator: FocusedEmulator, centres: Array) -> tuple[Array, Array]:
    """The values (m, r), and their slopes (m, p, r)."""
    count, dimension = centres.shape
    around = centres[:, None] + DIFFERENCE * np.eye(dimension + 1, dimension, k=-1)
    values = emulator.process.means(around.reshape(-1, dimension)).reshape(count, dimension + 1, -1)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / DIFFERENCE
