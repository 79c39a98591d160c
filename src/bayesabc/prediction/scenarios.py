"""Paired real runs of several scenarios, as draws that continue the data.

A pair is one row of a table, in which the first scenario gave the data, and every other value is
unobserved. So the regression that conditions a forecast conditions them all, and together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from bayesabc._arrays import Array, Mask
from bayesabc._threads import one_thread
from bayesabc.data.series import panels_of, series_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import statements, stored
from bayesabc.prediction.draws import CannotPredict, Draws, errors_of
from bayesabc.prediction.emulation import generator
from bayesabc.prediction.options import USUAL_DRAWS
from bayesabc.prediction.output_table import Drawn, Known, OutputTable
from bayesabc.prediction.real import of_runs
from bayesabc.prediction.support import Support
from bayesabc.prediction.template import OutputForm, tabulate
from bayesabc.problem.outputs import unpacked
from bayesabc.problem.record import Simulation

FEWEST_PAIRS = 15  # for a regression
SIGNIFICANCE = 1e-3


@one_thread()
def paired_draws(
    fitted: FittedPosterior, runs: Mapping[str, Sequence[Simulation]], seed: int | None, noise: bool
) -> dict[str, Draws]:
    """The runs of a pair have the same id."""
    whole = set.intersection(*({r.id for r in own if r.error is None} for own in runs.values()))
    if not whole:
        raise CannotPredict("No pair of runs succeeded in every scenario. Mend the simulators.")
    done = {name: [run for run in own if run.id in whole] for name, own in runs.items()}
    pairs = _Pairs.of(fitted, done)
    errors = [run.error for own in runs.values() for run in own if run.error]
    doubts = statements.doubts_of_failures(errors, sum(map(len, runs.values())))
    doubts += pairs.doubts(list(done))
    is_solver = fitted.belief.run_table.replication.is_steady
    if is_solver or not pairs.seen.any() or len(whole) < FEWEST_PAIRS:
        if not is_solver:
            doubts += (statements.unconditioned(bool(pairs.seen.any()), FEWEST_PAIRS),)
        return pairs.as_they_are(done, noise, is_solver, doubts)
    return pairs.conditioned(list(done), seed, noise, doubts)


@dataclass(frozen=True)
class _Pairs:
    fitted: FittedPosterior
    template: OutputForm
    inputs: Array
    tables: Array
    """(scenarios, pairs, cells), with NaN where a run has no value."""

    @classmethod
    def of(cls, fitted: FittedPosterior, done: Mapping[str, list[Simulation]]) -> "_Pairs":
        outputs = [unpacked(run.output) for own in done.values() for run in own if run.output]
        template, table = tabulate(outputs, fitted.record.outputs.data)
        inputs = stored.inputs_of(fitted, next(iter(done.values())))
        return cls(fitted, template, inputs, table.reshape(len(done), len(inputs), -1))

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.template.observed)

    def is_same(self, scenario: int) -> Mask:
        """The cells in which it equals the first, in every pair."""
        is_close = np.isclose(self.tables[scenario], self.tables[0], 1e-9, 0, equal_nan=True)
        return np.asarray(is_close.all(axis=0))

    def is_unpaired(self, scenario: int) -> bool:
        """Whether within the data it follows the same law as the first, but by other chances."""
        cells = self.seen & ~self.is_same(scenario)
        first, own = (np.nan_to_num(self.tables[s][:, cells]) for s in (0, scenario))
        if not cells.any() or len(first) < 3 or self.fitted.belief.run_table.replication.is_steady:
            return False
        gaps = np.column_stack([own - first, (own - first).sum(axis=1)])
        scores = np.sign(gaps).sum(axis=0) / np.sqrt((gaps != 0).sum(axis=0).clip(1))
        return bool(np.abs(scores).max() < stats.norm.isf(SIGNIFICANCE / 2 / len(scores)))

    def doubts(self, names: list[str]) -> tuple[str, ...]:
        found = []
        for scenario, name in enumerate(names):
            if self.is_unpaired(scenario):
                found.append(statements.unpaired(names[0], name))
            elif (cells := self.seen & ~self.is_same(scenario)).any():
                found.append(statements.differing(names[0], name, cells.sum(), self.seen.sum()))
        return tuple(found)

    def as_they_are(
        self,
        done: Mapping[str, list[Simulation]],
        noise: bool,
        is_solver: bool,
        doubts: tuple[str, ...],
    ) -> dict[str, Draws]:
        found = {}
        for name, own in done.items():
            draws = of_runs(self.fitted, own, noise, conditional=True, form=self.template)
            if is_solver:
                told = draws.conditioning.replace(statements.THROUGH_PARAMETERS, statements.SOLVED)
                draws = replace(draws, conditioning=told)
            found[name] = replace(draws, doubts=doubts)
        return found

    def conditioned(
        self, names: list[str], seed: int | None, noise: bool, doubts: tuple[str, ...]
    ) -> dict[str, Draws]:
        fitted, template, rng = self.fitted, self.template, generator(self.fitted, seed)
        stored.check_cells(self.tables[:, 0].size)
        points = fitted.draw(max(USUAL_DRAWS, len(self.inputs)), seed, "mean")
        parameters = fitted.prior.space.to_values(points)
        apart = [scenario for scenario in range(1, len(names)) if self.is_unpaired(scenario)]
        groups = [[s for s in range(len(names)) if s not in apart], *([s] for s in apart)]
        values = np.empty((len(names), len(points), self.tables.shape[2]))
        for group in groups:
            values[group], drawn = self._together(group, points, rng)
            doubts += statements.doubts_of([statements.Stage(drawn.doubts, drawn.strays)])
        errors = errors_of(fitted.record.outputs, template)
        if errors is not None and noise:
            scales, stream = fitted.parameters.scales(parameters), rng.integers(2**63)
            measured = [
                errors.draw(own, scales, np.random.default_rng(stream), values[0]) for own in values
            ]
            values = np.where(values == values[0], measured[0], measured)
        sentences = [
            f"{len(points):,} draws, from {len(self.inputs):,} real runs of each scenario.",
            statements.CONTINUED,
            *statements.of_noise(fitted.record.outputs, noise and errors is not None, True),
        ]
        table, told = fitted.parameters.table(parameters), " ".join(sentences)
        return {
            name: Draws.of(template, own, table, told, tuple(dict.fromkeys(doubts)))
            for name, own in zip(names, values, strict=True)
        }

    def _together(
        self, group: list[int], points: Array, rng: np.random.Generator
    ) -> tuple[Array, Drawn]:
        """Draws (scenarios, n, cells), where the group's first gave the data."""
        fitted, size = self.fitted, self.tables.shape[2]
        wide = np.hstack(list(self.tables[group]))
        gaps = stored.gaps_in(wide, len(points))
        wide = stored.without_gaps(self.inputs, wide, gaps)
        is_copy = np.concatenate([np.zeros(size, bool), *map(self.is_same, group[1:])])
        series = panels_of(series_of(self.template.layout))
        lines = [one.positions + size * place for place in range(len(group)) for one in series]
        observed = np.pad(self.template.observed, (0, wide.shape[1] - size), constant_values=np.nan)
        measured, errors = wide.copy(), errors_of(fitted.record.outputs, self.template)
        if errors is not None:
            scales = fitted.prior.scales_at(rng.choice(points, len(wide)))
            measured[:, :size] = errors.draw(wide[:, :size], scales, rng)
        inputs = stored.inputs_at(fitted, points)
        runs = OutputTable(self.inputs, wide, measured, lines, np.arange(len(wide))).like(observed)
        # Data without error are the course itself.
        wanted = ~is_copy & (np.isnan(observed) | (errors is not None))
        values = np.tile(observed, (len(points), 1))
        drawn = runs.draw(wanted, inputs, Known(values, ~np.isnan(observed)), rng)
        values[:, wanted] = drawn.values
        values = np.where(is_copy, np.tile(values[:, :size], len(group)), values)
        curves = [
            line for line, one in zip(lines, series * len(group), strict=True) if one.is_curve
        ]
        support = Support.of(wide, observed if errors is None else np.nan * observed, curves)
        values = support.confined(values, wanted)
        values = np.where(is_copy, np.tile(values[:, :size], len(group)), values)
        values = np.where(gaps[drawn.donors] & (wanted | gaps.all(axis=0)), np.nan, values)
        return np.stack(np.hsplit(values, len(group))), drawn
