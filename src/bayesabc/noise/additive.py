"""The arithmetic of `Normal`, `LogNormal`, `StudentT` and their sums.

    g(observed) = g(simulated) + s·z,    s² = sd² + (relative · simulated)²

where g is the logarithm or nothing. The z are independent, or follow a matrix, or are correlated in
time. In a sum, the sizes of the further parts have labels that end in "+". If the first part is
correlated they are its nugget, and otherwise their variances just add.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import linalg, special

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.noise.serial import SerialErrors, fading
from bayesabc.noise.tails import Tails
from bayesabc.noise.term import SMALLEST_SCALE, Fit, LinearBlock, Scales, Term

SMALLEST_RATIO = 1e-12  # a solver may underflow to zero, which is very far off but no failure
LARGEST_LOG = 300.0
MOST_DISTINCT_GAPS = 12  # each is a `LinearBlock`, which costs as much as a hundred cells


@dataclass(frozen=True, eq=False)
class AdditiveTerm(Term):
    correlation: Array | None = field(default=None, kw_only=True)
    """If a matrix was given. The square roots of its diagonal are the size "factor"."""

    @property
    def in_logs(self) -> bool:
        return bool(self.error.in_logs)

    @cached_property
    def measured(self) -> Array:
        """The data, with any that lie beyond a limit put on it."""
        return self._within_limits(self.observed)

    @cached_property
    def sides(self) -> Array:
        """1 for a datum that says only "this or less", −1 for "this or more", and else 0."""
        low, high = self._limits
        return 1.0 * (self.observed <= low) - (self.observed >= high)

    @property
    def has_mass(self) -> Mask:
        return np.asarray(self.sides != 0)

    def ideal(self, scales: Scales) -> Array:
        return self.measured[None]

    def fit(self, simulated: Array, scales: Scales) -> Fit:
        tails, (errors, log_sds) = self._tails(scales), self._whitened(simulated, scales)
        residuals, remainders = tails.residuals(errors)
        parts = [tails.log_peak, remainders, self._log_slopes, *(-logs for logs in log_sds)]
        if not self.sides.any():
            return Fit(residuals, sum(map(self._total, parts), np.zeros(1)))
        beyond = self.sides * np.sqrt(-2 * tails.log_below(-self.sides * errors))
        levels = np.where(self.has_mass, 0, sum(parts))
        return Fit(np.where(self.has_mass, beyond, residuals), levels.sum(axis=1))

    def log_peak(self, scales: Scales) -> Array:
        if not self._is_linear:
            return super().log_peak(scales)
        level = self._constant_level - self._total(np.log(self.sds(np.zeros(1), scales)[0]))
        if self.timeline is None:
            return level
        gaps, _, counts = self.timeline.distinct_gaps
        return level - np.log(fading(gaps / self._shared_time(scales))[1]) @ counts / 2

    def scores(self, simulated: Array, scales: Scales, levels: Array) -> Array:
        tails, errors = self._tails(scales), self._whitened(simulated, scales)[0]
        beyond = special.ndtri_exp(np.log(levels) + tails.log_below(-self.sides * errors))
        return np.where(self.has_mass, self.sides * beyond, -tails.normal_scores(errors))

    def spread(self, simulated: Array, scales: Scales) -> Array:
        sds, nuggets = self.sds(simulated, scales)
        sds = sds if nuggets is None else sds * np.sqrt(1 + nuggets)
        return np.asarray(sds * (simulated if self.in_logs else np.ones_like(simulated)))

    def typical_spread(self, scales: Scales) -> Array:
        spread = super().typical_spread(scales)
        if self.timeline is None:
            return spread
        middle = self._typical
        renewal = fading(self.timeline.typical_gap / middle.size("correlation_time", scales))[1]
        nugget = middle.sds(middle.ideal(scales), scales)[1]
        return spread * np.sqrt(renewal if nugget is None else (renewal + nugget) / (1 + nugget))

    def log_floors(self, scales: Scales) -> Array:
        squares = [self.size(n, scales) ** 2 for n in self.sizes if n.startswith("relative")]
        if not squares:
            return super().log_floors(scales)
        at_zero = self.spread(np.zeros((1, len(self.cells))), scales)
        return np.asarray(at_zero / np.sqrt(sum(squares) + SMALLEST_SCALE))

    def decorrelated(self, standardised: Array, scales: Scales) -> Array:
        if self.timeline is None:
            return standardised if self.correlation is None else standardised @ self._whitening
        serial, widths = self._at_the_data(scales)
        return serial.innovations(standardised * widths)

    def correlated(self, independent: Array, scales: Scales) -> Array:
        if self.timeline is None:
            return independent if self.correlation is None else independent @ self._root.T
        serial, widths = self._at_the_data(scales)
        return np.asarray(serial.errors(independent) / widths)

    def draw(self, simulated: Array, scales: Scales, rng: np.random.Generator) -> Array:
        return self._with_errors(simulated, self._drawn(simulated, scales, rng), scales)

    def continued(
        self, simulated: Array, fitted: Array, scales: Scales, rng: np.random.Generator
    ) -> Array:
        """Cells with no datum are drawn given the data. Those with one are then drawn afresh, given
        the others, so that a series is one possible course throughout."""
        seen = ~np.isnan(self.observed)
        if self.timeline is None or seen.all():
            return self.draw(simulated, scales, rng)
        known = np.where(seen, -self._gaps(fitted) / self.sds(fitted, scales)[0], 0)
        onward = self._given(known, seen, fitted, scales, rng)
        errors = np.where(seen, self._given(onward, ~seen, fitted, scales, rng), onward)
        return self._with_errors(simulated, errors, scales)

    def linear_blocks(self, residuals: Array, scales: Scales) -> list[LinearBlock] | None:
        if not self._is_linear:
            return None
        sd_name = sd if isinstance(sd := self.sizes["sd"], str) else None
        plain = self._rescaled(residuals, scales, sd_name)
        if self.timeline is None or not isinstance(self.sizes["correlation_time"], str):
            return [plain]
        gaps, places, _ = self.timeline.distinct_gaps
        if len(gaps) > MOST_DISTINCT_GAPS:
            return None

        def weights(gap: float, others: Scales) -> Array:
            memory, renewal = fading(gap / self._shared_time(others))
            differencing = np.hstack([np.ones_like(memory), -memory]) / np.sqrt(renewal)
            return np.asarray(plain.weights(others) * differencing)

        errors, blocks = self.correlated(residuals, scales), []
        for place, gap in enumerate(gaps):
            rows = np.flatnonzero(places == place)
            tables = [errors[:, rows], errors[:, rows - 1]]
            blocks.append(LinearBlock(rows, tables, partial(weights, gap)))
        return blocks

    def select(self, rows: Indices) -> Self:
        """Repeated rows have independent errors, where a matrix says nothing of them."""
        is_kept = self.correlation is not None and len(np.unique(rows)) == len(rows)
        matrix = self.correlation[np.ix_(rows, rows)] if is_kept else None  # type: ignore[index]
        return replace(super().select(rows), correlation=matrix)

    def sds(self, simulated: Array, scales: Scales) -> tuple[Array, Array | None]:
        """s, and the variance of any nugget over s²."""
        sds = []
        for label in (label for label in self.sizes if label.startswith("sd")):
            sd, relative = self.size(label, scales), label.replace("sd", "relative")
            if relative in self.sizes:
                growing = self.size(relative, scales) * simulated
                sd = np.sqrt(sd**2 + growing**2 + SMALLEST_SCALE**2)
            sds.append(sd * self.size("factor", scales) if "factor" in self.sizes else sd)
        first, *others = sds
        if not others:
            return first, None
        further = sum(sd**2 for sd in others)
        return (first, further / first**2) if self.timeline else (np.sqrt(first**2 + further), None)

    def _gaps(self, simulated: Array) -> Array:
        if self.in_logs:
            return np.asarray(np.log(np.maximum(simulated / self.measured, SMALLEST_RATIO)))
        return simulated - self.measured

    def _whitened(self, simulated: Array, scales: Scales) -> tuple[Array, list[Array]]:
        """Independent errors of scale one, and the logs of all that they were divided by."""
        sds, nuggets = self.sds(simulated, scales)
        errors, log_sds = self._gaps(simulated) / sds, [np.log(sds)]
        if self.timeline is not None:
            serial = self.serial(scales, nuggets)
            return serial.innovations(errors), [*log_sds, np.log(serial.variances) / 2]
        if self.correlation is not None:
            return errors @ self._whitening, [*log_sds, np.log(np.diag(self._root))[None]]
        return errors, log_sds

    def _drawn(self, simulated: Array, scales: Scales, rng: np.random.Generator) -> Array:
        """z."""
        fresh = self._tails(scales).draw(simulated.shape, rng)
        if self.timeline is None:
            return self.correlated(fresh, scales)
        return self.serial(scales, self.sds(simulated, scales)[1]).errors(fresh)

    def _given(
        self, errors: Array, known: Mask, simulated: Array, scales: Scales, rng: np.random.Generator
    ) -> Array:
        """z at the other cells, given it at the `known`: a free draw, corrected by kriging."""
        free, part = self._drawn(simulated, scales, rng), self.select(np.flatnonzero(known))
        serial = part.serial(scales, part.sds(simulated[:, known], scales)[1])
        weights = np.zeros_like(free)
        weights[:, known] = serial.solved((errors - free)[:, known])
        return free + self.serial(scales, None).smeared(weights)

    def _with_errors(self, simulated: Array, errors: Array, scales: Scales) -> Array:
        errors = errors * self.sds(simulated, scales)[0]
        if not self.in_logs:
            return self._within_limits(simulated + errors)
        return self._within_limits(
            np.maximum(simulated, 0) * np.exp(errors.clip(None, LARGEST_LOG))
        )

    def _within_limits(self, values: Array) -> Array:
        return np.asarray(np.clip(values, *self._limits))

    def serial(self, scales: Scales, nuggets: Array | None) -> SerialErrors:
        assert self.timeline is not None
        return SerialErrors.of(self.timeline, self.size("correlation_time", scales), nuggets)

    def _at_the_data(self, scales: Scales) -> tuple[SerialErrors, Array | float]:
        """And the whole sd of each z."""
        nuggets = self.sds(self.ideal(scales), scales)[1]
        return self.serial(scales, nuggets), 1.0 if nuggets is None else np.sqrt(1 + nuggets)

    def _tails(self, scales: Scales) -> Tails:
        return Tails(self.size("dof", scales) if "dof" in self.sizes else None)

    def _total(self, by_cell: Array) -> Array:
        """Over the cells, of an array that may have one column for them all."""
        return np.asarray(by_cell.sum(axis=1) * (len(self.cells) // by_cell.shape[1]))

    def _shared_time(self, scales: Scales) -> Array:
        return self.size("correlation_time", scales)[:, :1]

    @cached_property
    def _is_linear(self) -> bool:
        """Whether the residuals are linear in g(simulated), and the level does not depend on it."""
        time = self.sizes.get("correlation_time", "")
        is_shared = isinstance(time, str) or not np.ptp(time)
        is_plain = set(self.sizes) <= {"sd", "factor", "correlation_time", "low", "high"}
        return bool(is_plain and is_shared and not self.sides.any())

    @cached_property
    def _constant_level(self) -> Array:
        level = self._total(Tails(None).log_peak) + self._total(self._log_slopes)
        return level if self.correlation is None else level - np.log(np.diag(self._root)).sum()

    @cached_property
    def _log_slopes(self) -> Array:
        """Of g at the data."""
        return -np.log(self.measured)[None] if self.in_logs else np.zeros((1, 1))

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        low, high = (np.asarray(self.sizes.get(end, np.nan), float) for end in ("low", "high"))
        return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)

    @cached_property
    def _root(self) -> Array:
        assert self.correlation is not None
        return np.asarray(linalg.cholesky(self.correlation, lower=True))

    @cached_property
    def _whitening(self) -> Array:
        return np.asarray(linalg.inv(self._root).T)
