"""From a table of runs to draws of its cells, in the user's units."""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc._powers import PowerTransform
from bayesabc.emulation.noisy.cells import Locality
from bayesabc.emulation.noisy.scales import choose_transform
from bayesabc.gp.additive import with_intercept
from bayesabc.gp.low_rank import spaced
from bayesabc.prediction.bootstrap import choose_donors, choose_sides
from bayesabc.prediction.conditional import WorkingSample, condition
from bayesabc.surrogates.summaries.regimes import propose_regime

FEWEST_IN_REGIME = 8
TAME_RUNS = 20  # the nearest, which show the usual spread of each cell
WILD = 100.0  # times that spread
FEWEST_SUMMED = 3  # cells of a series, for its total to be a statistic
MOST_KNOWN = 600  # cells that draws are conditioned on; more cost time and add little


@dataclass(frozen=True)
class Drawn:
    values: Array
    """(n, wanted cells)."""
    misses: Array
    """Each run's values less their prediction from the other runs."""
    doubts: Array
    """The share of each cell's variance that is the emulator's doubt; NaN for a constant."""
    donors: Indices
    """The row of the run that lent each draw its noise."""
    strays: float = 0.0
    """The share of draws whose known values lie beyond those of any run."""


@dataclass(frozen=True)
class Known:
    """What draws are conditioned on."""

    values: Array
    """(n, cells), of which only the `cells` are read."""
    cells: Mask


@dataclass(frozen=True)
class OutputTable:
    points: Array
    table: Array
    """(t, cells), without gaps."""
    measured: Array
    """The same, as an observer would have seen it."""
    series: list[Indices]
    rows: Indices
    """Where each run stood before any was set aside."""

    def __getitem__(self, kept: Mask) -> "OutputTable":
        if kept.all():
            return self
        parts = {
            name: getattr(self, name)[kept] for name in ("points", "table", "measured", "rows")
        }
        return replace(self, **parts)

    def tame(self, points: Array) -> "OutputTable":
        """Without those that explode where no draw lies, which would swamp any regression."""
        place = Locality.of(self.points, points)
        near = self.table[np.argsort(place.distances)[:TAME_RUNS]]
        low, high = np.quantile(near, [0.1, 0.9], axis=0)
        margin = np.where(high > low, WILD * (high - low), np.inf)
        is_wild = ((self.table < low - margin) | (self.table > high + margin)).any(axis=1)
        return self[~(is_wild & (place.distances > place.farthest_draws))]

    def like(self, observed: Array) -> "OutputTable":
        """Without the runs in which next to nothing happens, if in the data something did."""
        totals = _totals(np.vstack([self.measured, observed]), ~np.isnan(observed), self.series)
        side = _regime(totals, self.points)
        if side is None or totals[:-1][side].mean() < totals[:-1][~side].mean():
            return self
        return self[side] if side.sum() >= FEWEST_IN_REGIME else self

    def draw(self, wanted: Mask, points: Array, known: Known, rng: np.random.Generator) -> Drawn:
        """At `points` (n, p).

        If runs fall into two regimes, a draw is in that of a run near it, and moves within it.
        """
        drawn, place = self._in_one_regime(wanted, points, known, slice(None), rng)
        totals = _totals(self.table, wanted, self.series, or_cells=True)
        upper = np.quantile(totals, 0.9, axis=0)
        side = _regime(np.vstack([totals, upper]), place.runs)
        if side is None or min(side.sum(), (~side).sum()) < FEWEST_IN_REGIME:
            return drawn
        sides = choose_sides(place, side, rng)
        for runs, draws in ((side, sides), (~side, ~sides)):
            if draws.any():
                within, _ = self[runs]._in_one_regime(wanted, points, known, draws, rng)  # noqa: SLF001
                drawn.values[draws], drawn.donors[draws] = within.values, within.donors
        return drawn

    def _in_one_regime(
        self,
        wanted: Mask,
        points: Array,
        known: Known,
        draws: Mask | slice,
        rng: np.random.Generator,
    ) -> tuple[Drawn, Locality]:
        points, varying = points[draws], wanted & (np.ptp(self.table, axis=0) > 0)
        place = Locality.of(self.points, points)
        if not varying.any():
            return self._constant(wanted, choose_donors(place, rng)), place
        given = _thinned(known.cells & (np.ptp(self.measured, axis=0) > 0))
        at_runs = self._statistics(self.measured, given)
        informative = np.ptp(at_runs, axis=0) > 0  # a total may be constant
        at_runs = at_runs[:, informative]
        at_draws = self._statistics(known.values, given)[draws][:, informative]

        of_wanted, of_known = self._transforms(place, varying, given, at_runs)
        conditional = condition(
            WorkingSample(self.points, of_known.forward(at_runs)),
            of_wanted.forward(self.table[:, varying]),
            WorkingSample(points, of_known.forward(at_draws)),
        )
        resampling = conditional.resampling(rng)
        drawn = self._constant(wanted, resampling.donors)
        in_table, in_drawn = np.flatnonzero(varying), np.flatnonzero(varying[wanted])
        for cells, working, variances in conditional.draws(resampling):
            scale, columns = of_wanted[cells], in_drawn[cells]
            left_out = conditional.wanted[:, cells] - conditional.errors[:, cells]
            drawn.values[:, columns] = scale.backward(working)
            drawn.misses[:, columns] = self.table[:, in_table[cells]] - scale.backward(left_out)
            drawn.doubts[columns] = variances / (working.var(axis=0) + 1e-300)
        return replace(drawn, strays=conditional.strays), conditional.place

    def _constant(self, wanted: Mask, donors: Indices) -> Drawn:
        """Draws as they would be if no cell varied."""
        values, count = np.tile(self.table[0, wanted], (len(donors), 1)), wanted.sum()
        misses, doubts = np.zeros((len(self.table), count)), np.full(count, np.nan)
        return Drawn(values, misses, doubts, self.rows[donors])

    def _transforms(
        self, place: Locality, varying: Mask, given: Mask, statistics: Array
    ) -> tuple[PowerTransform, PowerTransform]:
        """Of the varying cells, and of the runs' statistics of the given ones."""
        groups = _regrouped(self.series, np.flatnonzero(varying), self._along_series(given))
        both = np.hstack([self.table[:, varying], statistics])
        transform, count = choose_transform(both, place.smoother(), groups), varying.sum()
        return transform[:count], transform[count:]

    def _statistics(self, table: Array, given: Mask) -> Array:
        return np.hstack([table[:, self._along_series(given)], _totals(table, given, self.series)])

    def _along_series(self, cells: Mask) -> Indices:
        ordered = np.concatenate(self.series)
        return ordered[cells[ordered]]


def _totals(table: Array, cells: Mask, series: list[Indices], or_cells: bool = False) -> Array:
    """The sum of each series over these cells. With `or_cells`, a short one gives its cells."""
    columns: list[Array] = [np.empty((len(table), 0))]
    for positions in series:
        part = table[:, positions[cells[positions]]]
        if part.shape[1] >= FEWEST_SUMMED:
            columns.append(part.sum(axis=1, keepdims=True))
        elif or_cells:
            columns.append(part)
    return np.hstack(columns)


def _regime(statistics: Array, inputs: Array) -> Mask | None:
    """The runs on the side of the last row of `statistics`, if a clear gap divides them."""
    statistics = statistics[:, np.ptp(statistics[:-1], axis=0) > 0]
    if statistics.shape[1] == 0 or len(inputs) < 2 * FEWEST_IN_REGIME + 2 * inputs.shape[1]:
        return None
    smoother = np.linalg.qr(with_intercept(np.hstack([inputs, inputs**2])))[0]
    return propose_regime(statistics, smoother)


def _thinned(cells: Mask) -> Mask:
    kept, places = np.zeros_like(cells), np.flatnonzero(cells)
    kept[places[spaced(len(places), MOST_KNOWN)]] = True
    return kept


def _regrouped(series: list[Indices], *parts: Indices) -> list[Indices]:
    """Where each series lies, once these lists of cells stand side by side."""
    owners = np.empty(sum(map(len, series)), dtype=np.intp)
    for number, positions in enumerate(series):
        owners[positions] = number
    listed = owners[np.concatenate(parts)]
    order = np.argsort(listed, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(listed[order])) + 1)
