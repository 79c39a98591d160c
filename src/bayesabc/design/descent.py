"""One search downhill: Levenberg–Marquardt in a trust region, with a whole round of runs at once.

A round tries steps of several lengths. Its other runs surround the step that is expected to win,
so the slopes there are known by the time it has (after Cartis et al. 2019, who make one run at a
time). A descent first matches the logs of the outputs to the data's, and then the outputs.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.landscape import Landscape
from bayesabc.design.steps import best_steps, unexplored

FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 1.0, 2.0, 1e-4  # in the prior's sds
SHORTEST, LONGEST = 0.3, 2.5  # steps, in radii
SHRINKAGE = 0.35  # of the radius, after a round that gains nothing
SURROUNDING = 0.2  # in radii; closer would give truer slopes, and less of a view
MOST_STEPS = 6
# A descent ends when it gains less than this in χ², plus a share of its way to the goal. Less
# would waste runs on lesser modes, and more would give up on a slow road to a better one.
SETTLED_GAIN, LEAST_PROGRESS, LEAST_HOPE = 2.0, 0.05, 0.1
LEAST_PROGRESS_IN_LOGS = 0.2
PATIENCE = 2  # rounds over which progress is judged
SAFER = 0.05  # in the log of the chance of success


@dataclass
class Descent:
    """Plain JSON, field by field."""

    path: list[int]
    """The id of its best run after each round."""
    scouting: Literal["centre", "prior"] | None = None
    """Where its first round looks for a start, if not at the first of `path`."""
    radius: float = FIRST_RADIUS
    in_logs: bool = True
    judged_from: int = 1
    """The place in `path` from which progress counts."""
    trials: list[int] = field(default_factory=list)
    """The ids of this round's runs."""
    waiting: list[list[float]] = field(default_factory=list)
    """The places of this round that no batch has had room for."""
    hope: float | None = None
    """The most that its last round could gain in χ², by its model."""
    has_ended: bool = False

    def cost(self, landscape: Landscape) -> float:
        return np.inf if self.scouting else landscape.cost_of(self.path[-1], in_logs=False)

    def is_near_its_end(self, landscape: Landscape) -> bool:
        return self.has_ended or (self.hope is not None and self.hope < landscape.width)

    def hand_out(self, most: int, first_id: int) -> list[list[float]]:
        taken, self.waiting = self.waiting[:most], self.waiting[most:]
        self.trials = [*self.trials, *range(first_id, first_id + len(taken))]
        return taken

    def is_ready(self, landscape: Landscape) -> bool:
        """Whether a round is over. It does not wait for a few slow runs."""
        unfinished = sum(id not in landscape.finished for id in self.trials)
        return bool(self.trials) and not self.waiting and unfinished <= len(self.trials) // 4

    def take_stock(self, landscape: Landscape) -> None:
        """Move to the round's best run, and end if little more is to be had."""
        done, self.trials = [id for id in self.trials if id in landscape.rows], []
        if self.scouting:
            self._start_among(done, landscape)
            return
        old = self.path[-1]
        new = min([old, *done], key=lambda id: landscape.cost_of(id, self.in_logs))
        is_first = len(self.path) == 1  # its slopes came from far runs, which says nothing of these
        if new != old:
            least = self.radius * (0.8 if is_first else 0.4)
            self.radius = float(landscape.distances(old, [new])[0].clip(least, LARGEST_RADIUS))
        elif not is_first:
            self.radius *= SHRINKAGE
        self.path = [*self.path, new]
        if len(self.path) > PATIENCE + self.judged_from:
            then = landscape.cost_of(self.path[-1 - PATIENCE], self.in_logs)
            gain = then - landscape.cost_of(new, self.in_logs)
            wanted = self._wanted(landscape, LEAST_PROGRESS, LEAST_PROGRESS_IN_LOGS)
            if gain < wanted or self.radius < SMALLEST_RADIUS:
                self._end_phase()

    def plan(self, landscape: Landscape, size: int, rng: np.random.Generator) -> None:
        """The places of its next round."""
        here = landscape.places[landscape.rows[self.path[-1]]]
        self.in_logs = self.in_logs and landscape.has_logs
        if self.scouting == "prior":
            places: Array = rng.standard_normal((size, len(here)))
        elif self.scouting == "centre":
            here = np.zeros(len(here))
            places = np.vstack([here, _around(here, SURROUNDING, size - 1, landscape, rng)])
        else:
            places = self._steps_and_surroundings(here, size, landscape, rng)
        self.waiting = landscape.feasible(places, here).tolist()
        self.has_ended = not self.waiting

    def _steps_and_surroundings(
        self, here: Array, size: int, landscape: Landscape, rng: np.random.Generator
    ) -> Array:
        count, is_first = int(np.clip(size // 3, 2, MOST_STEPS)), len(self.path) == 1
        ends = (SHORTEST, LONGEST) if count > 2 else (0.5, 1.5)
        lengths = self.radius * np.geomspace(*ends, count)
        model = landscape.around(self.path[-1], self.radius)
        while True:
            steps, hope = best_steps(model, here, lengths, self.in_logs)
            if is_first or hope > self._wanted(landscape, LEAST_HOPE, LEAST_HOPE):
                break
            self._end_phase()
            if self.has_ended:
                return steps[:0]
        self.hope = None if is_first or self.in_logs else hope
        likeliest = steps[min(len(steps) - 1, (count - 1) // 2)]
        hub = here if is_first else here + likeliest
        reach = SURROUNDING * np.linalg.norm(likeliest).clip(SHORTEST * self.radius, self.radius)
        around = _around(hub, reach, size - len(steps), landscape, rng)
        opposite = 2 * hub - around  # as good for the slopes
        is_safer = model.log_chance(opposite) > model.log_chance(around) + SAFER
        return np.vstack([here + steps, np.where(is_safer[:, None], opposite, around)])

    def _wanted(self, landscape: Landscape, share: float, share_in_logs: float) -> float:
        """The gain that makes it worth going on."""
        now = landscape.cost_of(self.path[-1], self.in_logs)
        if self.in_logs:
            return share_in_logs * now
        return SETTLED_GAIN + share * (now - landscape.goal)

    def _end_phase(self) -> None:
        self.has_ended = not self.in_logs
        self.in_logs, self.judged_from = False, len(self.path) - 1

    def _start_among(self, ids: list[int], landscape: Landscape) -> None:
        if ids:
            self.path = [min(ids, key=lambda id: landscape.cost_of(id, in_logs=True))]
            self.scouting = None
        self.has_ended = not ids


def _around(
    hub: Array, reach: float, count: int, landscape: Landscape, rng: np.random.Generator
) -> Array:
    return hub + reach * unexplored((landscape.places - hub) / reach, count, rng)
