"""An emulator of all the outputs, and the size of its errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesabc._arrays import Array, Indices, Mask, steady_svd
from bayesabc.emulation.focus import Focus
from bayesabc.emulation.links import Link
from bayesabc.gp.interface import LeftOutErrors
from bayesabc.gp.multioutput import MultioutputProcess
from bayesabc.gp.wide import WideProcess

FEWEST_NEAR = 20  # runs; fewer would be nearer the focus, and measure the error less well
MOST_DIRECTIONS = 30  # each costs about as much as an output


@dataclass(frozen=True)
class ErrorCovariance:
    """The covariance of the emulator's error between outputs: k directions, and an even rest."""

    directions: Array
    """Orthonormal columns (d, k), among the decorrelated outputs."""
    variances: Array
    """Along each direction, and last along any that is orthogonal to them all (k + 1,)."""

    @classmethod
    def of(cls, scores: Array, axes: Array) -> "ErrorCovariance":
        """From errors (t, r) along orthonormal `axes` (r, d). Half of their directions are kept to
        show how large the rest is."""
        count, cells = len(scores), axes.shape[1]
        _, sizes, directions = steady_svd(scores / np.sqrt(count))
        kept = min(max(count // 2, 1), len(axes), MOST_DIRECTIONS)
        rest = (sizes[kept:] ** 2).sum() / max(cells - kept, 1)
        # The kept directions were chosen to hold these very errors, so a new one leaves more.
        rest *= (count / max(count - kept, 1)) ** 2
        variances = np.append(np.maximum(sizes[:kept] ** 2, rest), rest)
        return cls((directions[:kept] @ axes).T, variances + 1e-14)

    @property
    def dimensions(self) -> Array:
        """How many each variance stands for."""
        cells, kept = self.directions.shape
        return np.append(np.ones(kept), cells - kept)


@dataclass(frozen=True)
class Encoding:
    """Between outputs (n, d) and the few values (n, r) that a GP emulates."""

    link: Link
    focus: Focus
    origin: Array
    """On the link's scale."""
    axes: Array
    """Orthonormal rows (r, d), among the decorrelated outputs."""

    def values_of(self, outputs: Array) -> Array:
        return self.focus.decorrelated(self.link(outputs) - self.origin) @ self.axes.T

    def outputs_of(self, values: Array) -> Array:
        return self.link.inverse(self.origin + values @ self._basis)

    @cached_property
    def _basis(self) -> Array:
        return self.focus.correlated(self.axes)


@dataclass(frozen=True)
class FocusedEmulator:
    encoding: Encoding
    process: MultioutputProcess | WideProcess
    """Of the encoded values. Its variance at a point scales `error_covariance`."""
    rows: Indices
    """The runs that it is conditioned on, from the nearest to the focus."""

    def moments(self, inputs: Array) -> tuple[Array, Array]:
        """The outputs (n, d), and the variance (n,) that scales `error_covariance`."""
        values, variances = self.process.moments(inputs)
        return self.encoding.outputs_of(values), variances

    def covariance(self, left: Array, right: Array) -> Array:
        return self.process.covariance(left, right)

    @property
    def roughness(self) -> float:
        """What no smooth function of the inputs explains, in the units of the variances."""
        return self.process.noise

    @cached_property
    def near_count(self) -> int:
        """How many of the runs, from the first, show the accuracy that matters."""
        in_focus = int((self.process.runs.excess == 0).sum())
        return max(in_focus, min(len(self.rows), FEWEST_NEAR))

    @cached_property
    def error_covariance(self) -> ErrorCovariance:
        """Left-out runs give it, and so calibrate the process's variance."""
        return ErrorCovariance.of(self.near_errors().scores, self.encoding.axes)

    def near_errors(self) -> LeftOutErrors:
        """The leave-one-out errors of the near runs' values, and their variances."""
        errors, variances = self.process.leave_one_out()
        return LeftOutErrors(errors[: self.near_count], variances[: self.near_count])

    def given_only(self, kept: Mask) -> "FocusedEmulator":
        """Conditioned on some of its `rows`, and tuned as before."""
        process = self.process.given(self.process.runs.select(np.flatnonzero(kept)))
        return replace(self, process=process, rows=self.rows[kept])
