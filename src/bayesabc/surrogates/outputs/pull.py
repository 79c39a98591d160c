"""About the gradient and the curvature of the log likelihood, in an emulator's encoded values.

Each residual is taken to follow its own decorrelated output alone, so one difference gives all the
slopes. That is exact for independent errors, and for normal ones that are correlated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.emulation.emulator import Encoding
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import Scales

DIFFERENCE = 1e-4  # in sds of the error
FLAT = 0.05  # the squared error of a plane through the residuals, below which it serves for them


@dataclass(frozen=True)
class Pull:
    """`weights` (n, k + 1) are of the squared residuals along the `directions`, and across them."""

    encoding: Encoding
    errors: ErrorModel
    scales: Scales
    directions: Array
    around: Array
    """Values (n, r) among which it should hold."""

    def gradient(self, weights: Array) -> Callable[[Array], Array]:
        """A function of values (n, r)."""
        along, rest, directions = (
            weights[:, :-1] - weights[:, -1:],
            weights[:, -1:],
            self.directions,
        )
        origin, plane, is_flat = self.plane()
        start, turned, products = origin @ directions, plane @ directions, plane @ plane.T

        def of_plane(values: Array) -> Array:
            """The number of outputs does not enter its cost."""
            everywhere = rest * (values @ products + plane @ origin)
            return np.asarray(-everywhere - (along * (start + values @ turned)) @ turned.T)

        def of_outputs(values: Array) -> Array:
            residuals, slopes = self._residuals(values)
            weighted = rest * residuals + (along * (residuals @ directions)) @ directions.T
            return np.asarray(-(weighted * slopes) @ self.encoding.axes.T)

        return of_plane if is_flat else of_outputs

    def root(self, weights: Array) -> Array:
        """R (r, r) such that RRᵀ is the curvature, for one row of weights."""
        plane = self.plane()[1]
        turned = plane @ self.directions
        curvature = (
            weights[-1] * plane @ plane.T + (turned * (weights[:-1] - weights[-1])) @ turned.T
        )
        sizes, axes = np.linalg.eigh(curvature)
        return np.asarray(axes * np.sqrt(sizes.clip(0)))

    def plane(self) -> tuple[Array, Array, bool]:
        """The residuals as about (d,) + values·(r, d), and whether that is close."""
        residuals, slopes = self._residuals(self.around)
        plane = self.encoding.axes * np.median(slopes, axis=0)
        origins = residuals - self.around @ plane
        return origins.mean(axis=0), plane, bool(origins.var(axis=0).sum() < FLAT)

    def _residuals(self, values: Array) -> tuple[Array, Array]:
        """And their slopes, both (n, d)."""
        encoding, errors = self.encoding, self.errors
        outputs = encoding.outputs_of(values)
        step = encoding.focus.correlated(np.full((1, outputs.shape[1]), DIFFERENCE))
        moved = encoding.link.inverse(encoding.link(outputs) + step)
        here, there = (errors.residuals(each, self.scales) for each in (outputs, moved))
        # Some error models keep a part of the misfit outside the residuals.
        stretches = np.linalg.norm(
            errors.misfit_residuals(outputs, self.scales), axis=1, keepdims=True
        )
        stretches = (stretches / (np.linalg.norm(here, axis=1, keepdims=True) + 1e-300)).clip(1, 2)
        return stretches * here, stretches * (there - here) / DIFFERENCE
