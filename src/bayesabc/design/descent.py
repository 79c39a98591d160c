"""One search downhill: Levenberg–Marquardt in a trust region, with a whole round of runs at once.

A round tries steps of several lengths. Its other runs surround the step that is expected to win, so
the slopes there are known by the time it has (after Cartis et al. 2019, who make one run at a time).
"""

from dataclasses import dataclass, field

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.landscape import Landscape, Neighbourhood

FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 1.0, 2.0, 1e-4  # in the prior's sds
SHORTEST, LONGEST = 0.3, 2.5  # steps, in radii
SHRINKAGE = 0.35  # of the radius, after a round that gains nothing
SURROUNDING = 0.2  # in radii; closer would give truer slopes, and less of a view
MOST_STEPS = 6
GAUSS_NEWTON_ITERATIONS = 4
BACKTRACKING = np.array([1, 0.5, 0.25, 0.1])
PATIENCE = 2  # rounds over which progress is judged
HOP_SHARE, HOP_MOVE, HOPE, HOPE_LOGS = 0.2, 0.5, 0.1, 0.1
SETTLED_GAIN = 2.0  # in χ², over those rounds
LEAST_PROGRESS = 0.05  # of the way to the best fit, over those rounds
LEAST_PROGRESS_IN_LOGS = 0.2


@dataclass
class Descent:
    """Plain JSON, field by field."""

    path: list[int]
    """The id of its best run after each round."""
    radius: float = FIRST_RADIUS
    in_logs: bool = True
    trials: list[int] = field(default_factory=list)
    """The ids of this round's runs."""
    waiting: list[list[float]] = field(default_factory=list)
    """The places of this round that no batch has had room for."""
    has_ended: bool = False
    hops: bool = False
    since: int = 1

    def cost(self, landscape: Landscape) -> float:
        return float(landscape.costs(False)[landscape.rows[self.path[-1]]])

    def is_ready(self, landscape: Landscape) -> bool:
        """Whether its round is over. It does not wait for a few slow runs."""
        unfinished = sum(id not in landscape.finished for id in self.trials)
        return not self.waiting and unfinished <= len(self.trials) // 4

    def take_stock(self, landscape: Landscape, best_cost: float) -> None:
        """Move to the round's best run, and end if little more is to be had."""
        rows, costs = landscape.rows, landscape.costs(self.in_logs)
        old = self.path[-1]
        if self.hops:
            done = [id for id in self.trials if id in rows]
            outs = landscape.residuals(
                landscape.measurements.outputs[[rows[id] for id in [old, *done]]], True
            )
            moved = ((outs[1:] - outs[0]) ** 2).sum(axis=1)
            done = [
                id
                for id, m in zip(done, moved)
                if m > HOP_MOVE * (outs[0] ** 2).sum() or costs[rows[id]] < costs[rows[old]] - 2
            ]
            self.hops, self.trials, self.has_ended = False, [], not done
            if done:
                self.path = [min(done, key=lambda id: costs[rows[id]])]
            self.in_logs = landscape.has_logs
            return
        new = min([old, *(id for id in self.trials if id in rows)], key=lambda id: costs[rows[id]])
        is_first = len(self.path) == 1  # its slopes came from far runs, which says nothing of these
        if new != old:
            length = np.linalg.norm(landscape.places[rows[new]] - landscape.places[rows[old]])
            least = self.radius * (0.8 if is_first else 0.4)
            self.radius = float(np.clip(length, least, LARGEST_RADIUS))
        elif not is_first:
            self.radius *= SHRINKAGE
        self.path, self.trials = [*self.path, new], []
        if len(self.path) <= PATIENCE + self.since:
            return
        now = costs[rows[new]]
        gain = costs[rows[self.path[-1 - PATIENCE]]] - now
        if self.in_logs:
            self.in_logs = bool(gain > LEAST_PROGRESS_IN_LOGS * now)
            self.since = self.since if self.in_logs else len(self.path) - 1
        else:
            is_slow = gain < SETTLED_GAIN + LEAST_PROGRESS * (now - best_cost)
            self.has_ended = bool(is_slow or self.radius < SMALLEST_RADIUS)

    def plan(
        self, landscape: Landscape, size: int, best_cost: float, rng: np.random.Generator
    ) -> None:
        """The places of its next round."""
        row = landscape.rows[self.path[-1]]
        centre, count = landscape.places[row], int(np.clip(size // 3, 1, MOST_STEPS))
        if self.hops:
            redrawn = rng.random((size, len(centre))) < HOP_SHARE
            redrawn[
                np.arange(size), rng.permutation(max(size, len(centre)))[:size] % len(centre)
            ] = True
            places = np.where(redrawn, rng.standard_normal(redrawn.shape), centre)
            self.waiting = _feasible(landscape, places, centre, rng).tolist()
            return
        lengths = self.radius * (
            np.geomspace(SHORTEST, LONGEST, count) if count > 2 else np.geomspace(0.5, 1.5, count)
        )
        model = landscape.around(row, self.radius)
        while True:
            steps, hope = _steps(model, centre, lengths, self.in_logs)
            now = landscape.costs(self.in_logs)[row]
            wanted = HOPE_LOGS * now if self.in_logs else SETTLED_GAIN + HOPE * (now - best_cost)
            if len(self.path) == 1 or now - hope > wanted:
                break
            if not self.in_logs:
                self.has_ended = True
                return
            self.in_logs, self.since = False, len(self.path) - 1
        likeliest = steps[min(len(steps) - 1, (count - 1) // 2)]
        hub = centre if len(self.path) == 1 else centre + likeliest
        distance = SURROUNDING * np.clip(
            np.linalg.norm(likeliest), SHORTEST * self.radius, self.radius
        )
        directions = _unexplored((landscape.places - hub) / distance, size - len(steps), rng)
        places = np.vstack([centre + steps, hub + distance * directions])
        self.waiting = _feasible(landscape, places, centre, rng).tolist()
        self.has_ended = not self.waiting


def _steps(model: Neighbourhood, centre: Array, lengths: Array, in_logs: bool) -> Array:
    """The model's best step of each length, save those that repeat the one before."""

    def costs(steps: Array) -> Array:
        squares = (model.residuals(centre + steps, in_logs) ** 2).sum(axis=1)
        return np.asarray(squares + ((centre + steps) ** 2).sum(axis=1))

    step, steps = np.zeros(len(centre)), []
    for length in lengths:
        difference = 1e-4 * length
        nudges = difference * np.eye(len(centre) + 1, len(centre), k=-1)
        for _ in range(GAUSS_NEWTON_ITERATIONS):
            residuals = model.residuals(centre + step + nudges, in_logs)
            slopes = (residuals[1:] - residuals[0]) / difference
            gradient = slopes @ (residuals[0] - step @ slopes) + centre
            aim = _within(length, slopes @ slopes.T, gradient)
            tried = step + np.append(BACKTRACKING, 0)[:, None] * (aim - step)
            step = tried[best := int(costs(tried).argmin())]
            if best == len(BACKTRACKING):
                break
        if not steps or np.linalg.norm(step - steps[-1]) > 0.1 * np.linalg.norm(step):
            steps.append(step)
    return np.array(steps), costs(step[None])[0]


def _within(length: float, information: Array, gradient: Array) -> Array:
    """The least damped Newton step that is no longer than this. The prior adds 1 to the curvature."""
    sizes, axes = np.linalg.eigh(information)
    pulls = -gradient @ axes
    dampings = np.append(0, np.geomspace(1e-3, np.linalg.norm(pulls) / length + 1, 200))
    steps = pulls / (sizes.clip(0) + 1 + dampings[:, None])
    return np.asarray(axes @ steps[np.argmax(np.linalg.norm(steps, axis=1) <= length)])


def _unexplored(offsets: Array, count: int, rng: np.random.Generator) -> Array:
    """Unit vectors along which the runs at these offsets say least about the slope."""
    squares = (offsets**2).sum(axis=1, keepdims=True)
    weighted = offsets / np.sqrt(2 + (SURROUNDING * squares) ** 2)
    information = weighted.T @ weighted + 1e-3 * np.eye(offsets.shape[1])
    directions = rng.standard_normal((count, offsets.shape[1]))
    for direction in directions:
        direction[:] = np.linalg.solve(information, np.linalg.solve(information, direction))
        direction /= np.linalg.norm(direction)
        information += np.outer(direction, direction)
    return directions


def _feasible(
    landscape: Landscape, places: Array, centre: Array, rng: np.random.Generator
) -> Array:
    """Each place, or else one that the constraint allows on the way to it or on the other side."""
    found, missing = places.copy(), np.ones(len(places), dtype=bool)
    for share in (1, 0.5, -0.5, 0.2, -0.2, 0.05, -0.05):
        found[missing] = centre + share * (places[missing] - centre)
        missing[missing] = ~landscape.allows(found[missing])
        if not missing.any():
            break
    return found[~missing]
