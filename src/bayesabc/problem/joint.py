"""A prior under which the parameters depend on one another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import spatial, stats
from scipy.stats import qmc

from bayesabc._arrays import Array
from bayesabc.problem.arguments import function_of
from bayesabc.problem.elements import Shape
from bayesabc.problem.marginals import parse_bounds

PILOT_SIZE = 4096
HEAVY_TAIL = 5.0  # pilot draws this many central half-ranges out call for compression
TAIL_MARGIN = 0.5  # an unbounded side ends this many pilot ranges past the furthest pilot draw


@dataclass(frozen=True)
class JointPrior:
    """[A prior under which the parameters depend on one another](simulators.md#priors).

    Args:
        names: The parameters. The columns of the arrays below come in this order.
        logpdf: A function that takes an array with a row for each point, and returns the log
            density of each, up to a constant. It gives `-inf` for an impossible point.
        sample: A function `sample(n, rng)` that returns `n` draws, a row for each, using only the
            NumPy generator `rng`.
        bounds: A pair `(low, high)` for each name. Infinite bounds are allowed, and the default.

    Examples:
        >>> normal = scipy.stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]])
        >>> JointPrior(["a", "b"], normal.logpdf, lambda n, rng: normal.rvs(n, random_state=rng))
    """

    names: Sequence[str]
    logpdf: Callable[[Array], Any]
    sample: Callable[[int, np.random.Generator], Any]
    bounds: Sequence[tuple[float, float]] | None = None


class JointSpace:
    """A `Space` scaled from pilot draws.

    A parameter goes on the log scale if its draws are positive and skewed, and through arsinh if
    they have heavy tails.
    """

    def __init__(self, prior: JointPrior) -> None:
        function_of("prior.logpdf", prior.logpdf, "values")
        function_of("prior.sample", prior.sample, "n", "rng")
        self._prior = prior
        self.names = tuple(prior.names)
        self.integers: tuple[str, ...] = ()
        self.arrays: Mapping[str, Shape] = {}
        self.support = _parse_support(prior)
        self._by_name = np.argsort(self.names)
        # A fixed stream: the coordinates belong to the prior, not to one study.
        pilot = self._sample(PILOT_SIZE, np.random.default_rng(0))
        self._check_pilot(pilot)
        self._logged = np.array(
            [
                low >= 0 and draws.min() > 0 and _log_is_more_symmetric(draws)
                for draws, (low, _) in zip(pilot.T, self.support, strict=True)
            ]
        )
        lower, self._centre, upper = np.quantile(self._warp(pilot), [0.025, 0.5, 0.975], axis=0)
        self._scale = (upper - lower) / 2
        self._heavy = np.abs(self._standardise(pilot)).max(axis=0) > HEAVY_TAIL
        points, (floor, ceiling) = self.to_points(pilot), self.to_points(self.support.T)
        margin = TAIL_MARGIN * np.ptp(points, axis=0)
        self.box = np.column_stack(
            [np.maximum(floor, points.min(0) - margin), np.minimum(ceiling, points.max(0) + margin)]
        )

    def to_points(self, values: Array) -> Array:
        scores = self._standardise(values)
        return np.where(self._heavy, np.arcsinh(scores), scores)[:, self._by_name]

    def to_values(self, points: Array) -> Array:
        scores = points[:, np.argsort(self._by_name)]
        values = np.where(self._heavy, np.sinh(scores), scores) * self._scale + self._centre
        values[:, self._logged] = np.exp(values[:, self._logged])
        return np.asarray(np.clip(values, *self.support.T))

    def value_of(self, name: str, points: Array) -> Array:
        return self.to_values(points)[:, self.names.index(name)]

    def centred(self, points: Array) -> Array:
        return points

    def value_log_density(self, values: Array) -> Array:
        densities = np.asarray(self._prior.logpdf(values), dtype=float).reshape(-1)
        if len(densities) != len(values):
            raise ValueError(
                f"`prior.logpdf` returned {len(densities)} values for {len(values)} rows. "
                "Make it map an array (n, p) to n log densities."
            )
        return np.where(densities < np.inf, densities, -np.inf)

    def point_log_density(self, points: Array) -> Array:
        values = self.to_values(points)
        log_jacobian = np.log(values[:, self._logged]).sum(axis=1) + np.log(self._scale).sum()
        log_jacobian += np.log(np.cosh(points[:, self._heavy[self._by_name]])).sum(axis=1)
        return np.asarray(self.value_log_density(values) + log_jacobian)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return self.to_points(self._sample(size, rng))

    def spread(self, size: int, rng: np.random.Generator) -> Array:
        """The draws whose whitened ranks lie nearest to a Sobol sequence, then plain draws."""
        draws = self.draw(PILOT_SIZE, rng)
        whitened = np.linalg.qr(draws - draws.mean(axis=0)).Q
        ranks = stats.rankdata(whitened, axis=0) / PILOT_SIZE
        targets = qmc.Sobol(len(self.names), rng=rng).random(PILOT_SIZE // 8)
        nearest = list(dict.fromkeys(spatial.KDTree(ranks).query(targets)[1]))
        blocks = [self.draw(PILOT_SIZE, rng) for _ in range(size // PILOT_SIZE + 1)]
        return np.vstack([draws[nearest], *blocks])[:size]

    def _standardise(self, values: Array) -> Array:
        return np.asarray((self._warp(values) - self._centre) / self._scale)

    def _warp(self, values: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self._logged, np.log(values), values)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        draws = np.asarray(self._prior.sample(size, rng), dtype=float)
        shape = (size, len(self.names))
        if draws.squeeze().shape != tuple(length for length in shape if length > 1):
            raise ValueError(
                f"`prior.sample` returned shape {draws.shape}. "
                f"Return a row for each draw and a column for each name: {shape}."
            )
        return draws.reshape(shape)

    def _check_pilot(self, pilot: Array) -> None:
        low, high = self.support.T
        if not (np.isfinite(pilot) & (pilot >= low) & (pilot <= high)).all():
            raise ValueError("`prior.sample` drew outside `prior.bounds`. Make the two agree.")
        if not np.isfinite(self.value_log_density(pilot)).all():
            raise ValueError(
                "`prior.logpdf` is not finite at draws of `prior.sample`. Make the two agree."
            )
        if (np.ptp(pilot, axis=0) == 0).any():
            raise ValueError("`prior.sample` holds a parameter fixed. Set it in the simulator.")


def _log_is_more_symmetric(draws: Array) -> bool:
    skew = stats.skew(draws / draws.max())
    return bool(skew > 1 and abs(stats.skew(np.log(draws))) < skew / 2)


def _parse_support(prior: JointPrior) -> Array:
    if prior.bounds is None:
        return np.tile([-np.inf, np.inf], (len(prior.names), 1))
    if len(prior.bounds) != len(prior.names):
        raise ValueError("`prior.bounds` must give one pair (low, high) for each of `prior.names`.")
    return np.array([parse_bounds(f"`prior.bounds[{i}]`", b) for i, b in enumerate(prior.bounds)])
