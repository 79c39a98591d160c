"""The acceptance region: the summaries that come within the threshold, as an ellipsoid.

The distance is a black box, so it is called on made-up summaries around the observed ones, and a
power of it is regressed on their components. That is exact for Euclidean and Mahalanobis
distances, their squares and their roots. What the quadratic misses is kept as Gaussian noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, snap
from bayesabc.emulation.noisy.joint import JointEmulator
from bayesabc.surrogates.summaries.gaussian.saddlepoint import Chance, chance_below

POWERS = np.array([2.0, 1.0, 4.0])  # that make a distance, its square or its root quadratic
# Each probe is one call of the distance. More measure a misfit better.
FEWEST_PROBES, PROBES_PER_TERM = 60, 4
ROUNDS = 3  # of probing, unless one is exact
LEAST_FINITE = 0.7  # the share of probes at which the distance must have a value
# The share of the distance that a region must explain. Choosing runs forgives more.
NEEDED_FOR_RESULT, NEEDED_FOR_BATCH = 0.95, 0.8


@dataclass(frozen=True)
class AcceptanceRegion:
    """Accepts components z if Σ weights·(z axes − centre)² + N(0, misfit_sd²) ≤ squared_radius."""

    axes: Array
    centre: Array
    weights: Array
    squared_radius: float
    misfit_sd: float
    explained: float
    """The share of the distance's variance that the quadratic accounts for."""

    @classmethod
    def sphere(cls, centre: Array, squared_radius: float, explained: float) -> "AcceptanceRegion":
        size = len(centre)
        return cls(np.eye(size), centre, np.ones(size), squared_radius, 0.0, explained)

    def objection(self, final: bool) -> str | None:
        """Why it cannot stand in for the distance, for a result or else for choosing runs."""
        if self.explained >= (NEEDED_FOR_RESULT if final else NEEDED_FOR_BATCH):
            return None
        return (
            "The summaries that the distance accepts do not form an ellipsoid in the emulated "
            f"components (it explains {max(self.explained, 0):.0%} of the distance)."
        )

    def along(self, axes: Array) -> "AcceptanceRegion":
        """The nearest region that has these axes."""
        centre = self.centre @ self.axes.T @ axes
        weights = np.linalg.solve(axes, self.axes) ** 2 @ self.weights
        return replace(self, axes=axes, centre=centre, weights=weights)

    def chance(self, gaps: Array, variances: Array) -> Chance:
        """Of acceptance, if z `axes` − `centre` ~ N(`gaps`, diag `variances`)."""
        return chance_below(self.squared_radius, self.weights, gaps, variances, self.misfit_sd)


def fit_region(
    emulator: JointEmulator, distance: Callable[[Array], Array], threshold: float
) -> AcceptanceRegion:
    """Probe at the scale of the noise, then again at the scale of the ellipsoid found."""
    rng, size = np.random.default_rng(0), emulator.kept
    modelled, unmodelled = np.split(emulator.directions, [size], axis=1)
    # Unmodelled components add noise to the distance, which takes more and wider probes to beat.
    repeats, narrowest = (3, 1.0) if unmodelled.size else (1, 0.01)
    terms = (size + 1) * (size + 2) // 2
    count = FEWEST_PROBES + repeats * PROBES_PER_TERM * terms
    normals = rng.standard_normal((count, size))
    background = emulator.offset + rng.standard_normal((count, unmodelled.shape[1])) @ unmodelled.T
    beyond = emulator.whitening.beyond_span(count, rng)
    near_runs = emulator.columns.values[emulator.near] @ emulator.to_components
    widest = max(np.abs(near_runs).max() / 2, 1)
    stretch = np.eye(size)
    for _ in range(ROUNDS):
        whitened = normals @ stretch @ modelled.T + background
        distances = distance(
            emulator.columns.restore(whitened @ emulator.whitening.inverse + beyond)
        )
        region = _region_from_probes(normals, stretch, distances, threshold)
        if region.explained > 1 - 1e-6:
            break
        radii = np.sqrt(region.squared_radius / (size * region.weights))
        stretch = (region.axes * np.clip(radii, narrowest, widest)).T
    return region


@dataclass(frozen=True)
class _Quadratic:
    """constant + xᵀ linear + xᵀ form x, fitted to one power of the distance."""

    constant: float
    linear: Array
    form: Array
    residual_variance: float
    explained: float
    typical: float
    """The mean size of that power of the distance."""
    threshold: float
    """In the same units."""


def _fit_quadratic(inputs: Array, distances: Array, threshold: float) -> _Quadratic:
    """By least squares, to whichever of `POWERS` it fits best."""
    size, unit = inputs.shape[1], np.abs(distances).max()
    relative = np.append(distances / unit, np.clip(threshold / unit, -1e12, 1e12))
    powered = np.sign(relative)[:, None] * np.abs(snap(relative))[:, None] ** POWERS
    targets, thresholds = powered[:-1], powered[-1]

    first, second = np.triu_indices(size)
    design = np.column_stack([np.ones(len(inputs)), inputs, inputs[:, first] * inputs[:, second]])
    coefficients = np.linalg.solve(design.T @ design, design.T @ targets)
    freedom = len(design) - design.shape[1]
    variances = ((targets - design @ coefficients) ** 2).sum(axis=0) / freedom
    best = int(np.argmin(variances / targets.var(axis=0)))

    constant, linear, products = np.split(coefficients[:, best], [1, size + 1])
    upper = np.zeros((size, size))
    upper[first, second] = products / 2
    return _Quadratic(
        constant=constant[0],
        linear=linear,
        form=upper + upper.T,
        residual_variance=variances[best],
        explained=1 - variances[best] / targets[:, best].var(),
        typical=float(np.abs(targets[:, best]).mean()),
        threshold=thresholds[best],
    )


def _region_from_probes(
    normals: Array, stretch: Array, distances: Array, threshold: float
) -> AcceptanceRegion:
    """The probes lay at the components `normals @ stretch`."""
    is_finite = np.isfinite(distances)
    if is_finite.mean() < LEAST_FINITE or np.ptp(distances[is_finite]) == 0:
        return AcceptanceRegion.sphere(np.zeros(len(stretch)), 1.0, explained=0.0)
    fit = _fit_quadratic(normals[is_finite], distances[is_finite], threshold)
    inverse = np.linalg.inv(stretch)
    weights, axes = np.linalg.eigh(inverse @ fit.form @ inverse.T)

    # Curvature that the regression cannot tell from none is none.
    standard_error = np.sqrt(fit.residual_variance / is_finite.sum())
    is_curved = weights * ((stretch @ axes) ** 2).sum(axis=0) > 2 * standard_error
    weights = np.where(is_curved, weights, 0) + 1e-12 * fit.typical

    # Completing the square.
    centre = np.where(is_curved, -(inverse @ fit.linear) @ axes / (2 * weights), 0)
    squared_radius = max(fit.threshold - fit.constant + weights @ centre**2, 1e-8 * fit.typical)
    # The misfit is taken to shrink with the distance, where the threshold lies below the probes.
    misfit_sd = np.sqrt(fit.residual_variance) * min(max(fit.threshold, 0) / fit.typical, 1)
    return AcceptanceRegion(axes, centre, weights, squared_radius, misfit_sd, fit.explained)
