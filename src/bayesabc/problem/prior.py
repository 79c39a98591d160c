"""The prior as the rest of the package sees it: in working coordinates, with its constraint."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Mask, snap
from bayesabc.noise.model import ErrorModel
from bayesabc.problem.arguments import finite_number, function_of, suggestion
from bayesabc.problem.elements import flattened
from bayesabc.problem.entries import Continuous
from bayesabc.problem.independent import IndependentSpace
from bayesabc.problem.joint import JointPrior, JointSpace
from bayesabc.problem.limits import check_values, refuse_many
from bayesabc.problem.marginals import FOR_DEPENDENT, check_representable
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.points import as_values, by_element
from bayesabc.problem.record import COLUMNS, Simulation
from bayesabc.problem.space import Space

PriorSpec: TypeAlias = Mapping[str, Any] | JointPrior
Constraint: TypeAlias = Callable[[dict[str, Any]], bool]

MOST_TRIES = 2**19
SCALE_PROBES = 256
EDGE = 2.0**-20  # simulators often break exactly on a bound, such as a rate of zero


class Prior:
    """See `Space` for the meaning of `values` and `points`."""

    def __init__(
        self,
        spec: PriorSpec,
        constraint: Constraint | None = None,
        errors: ErrorModel | None = None,
        idle: tuple[str, ...] = (),
    ) -> None:
        """`idle` are the scales of an earlier error model that the prior cannot do without."""
        error_scales = (*(errors.scale_names if errors else ()), *idle)
        if constraint is not None:
            function_of("constraint", constraint, "params")
        self.spec, fixed = _without_fixed(spec)
        self.space = _parse(self.spec)
        self.names = self.space.names
        _check_names(self.names + tuple(fixed))
        self.parameters = Parameters(
            self.names, self.space.integers, fixed, error_scales, self.space.arrays
        )
        check_values(len(self.parameters.varied))
        if self.parameters.are_many and isinstance(self.spec, JointPrior):
            refuse_many(
                len(self.parameters.varied),
                "for a joint prior. Give a dict instead, where an entry may be a "
                "stats.multivariate_normal.",
            )
        self._axes = {name: axis for axis, name in enumerate(sorted(self.names))}
        self.dimension = len(self.names)
        self.box = snap(self.space.box + np.array([EDGE, -EDGE]))
        self.constraint = constraint
        self._check_error_scales(errors.positive_names if errors else ())

    def axis_of(self, name: str) -> int:
        """The working coordinate that belongs to a parameter."""
        return self._axes[name]

    @property
    def independent(self) -> IndependentSpace:
        """The `space`, where there are many parameters or an array."""
        assert isinstance(self.space, IndependentSpace)
        return self.space

    def check_representable(self) -> None:
        entries = self.space.entries if isinstance(self.space, IndependentSpace) else {}
        for name, entry in entries.items():
            if isinstance(entry, Continuous):
                check_representable(name, entry.axis.marginal)

    @cached_property
    def varied_axes(self) -> list[int]:
        """The working coordinates on which a run depends."""
        return sorted(map(self.axis_of, self.parameters.varied))

    def scales_at(self, points: Array) -> dict[str, Array]:
        """The error scales (n,) at points (n, p)."""
        return self.parameters.scales_from(partial(self.space.value_of, points=points), len(points))

    def to_points(self, values: Array) -> Array:
        return np.asarray(np.clip(snap(self.space.to_points(values)), *self.box.T))

    def centred(self, points: Array) -> Array:
        """Where runs are made and likelihoods are evaluated: at the middle of each integer."""
        if not self.parameters.integers:
            return points
        return np.asarray(np.clip(snap(self.space.centred(points)), *self.box.T))

    def completed(self, given: Mapping[str, float], seed: int) -> Array:
        """A run's values (p,). Any error scale that is not `given` is drawn from its prior."""
        drawn = {}
        if any(name not in given for name in self.names):
            drawn = flattened(*self.to_params(self.space.draw(1, np.random.default_rng(seed))))
        return np.array([given[name] if name in given else drawn[name] for name in self.names])

    def covers(self, values: Array) -> Mask:
        """Which values (n, p) have prior mass and lie within the working coordinates."""
        covered: Mask = self.value_log_density(values) > -np.inf
        if covered.any():
            points, (low, high) = self.space.to_points(values[covered]), self.space.box.T
            covered[covered] = np.all((points >= low) & (points <= high), axis=1)
        return covered

    def one_row(self, params: Mapping[str, float], seed: int = 0) -> Array:
        """The values of one simulation's parameters, which must lie where the prior has mass."""
        varied, fixed = self.parameters.varied, self.parameters.fixed
        if isinstance(params, Mapping):
            params = by_element("params", params, self.parameters.arrays)
        rows = as_values("params", params, varied)
        if len(rows) != 1:
            raise ValueError("`params` holds several simulations. Call `add` once for each.")
        for key, value in params.items() if isinstance(params, Mapping) else ():
            if key not in self._axes and key not in fixed:
                raise ValueError(f"`params` has {[key]}, which the prior lacks. Give {[*varied]}.")
            if key in fixed and value != fixed[key]:
                raise ValueError(
                    f"`params` has {key} = {value}, which the prior fixes at {fixed[key]}. Leave "
                    "this simulation out."
                )
        given = dict(zip(varied, rows[0].tolist(), strict=True))
        values = self.completed(given, seed)[None]
        if self.value_log_density(values)[0] == -np.inf:
            raise ValueError(
                f"The parameters {given} lie outside the prior or the constraint. "
                "Leave this simulation out, or widen the prior in a new `store` that takes this "
                "one's runs through `reuse`."
            )
        return np.asarray(values[0])

    def relocated(self, simulations: list[Simulation]) -> list[Simulation]:
        """Stored simulations in these working coordinates. A joint prior's come from its draws,
        which another version of NumPy may change."""
        if not simulations or not isinstance(self.spec, JointPrior):
            return simulations
        points = self.to_points(np.array([simulation.values for simulation in simulations]))
        if np.allclose(points, [simulation.point for simulation in simulations], atol=1e-6):
            return simulations
        return [replace(s, point=point) for s, point in zip(simulations, points, strict=True)]

    def to_params(self, points: Array) -> list[dict[str, Any]]:
        return self.parameters.named(self.space.to_values(points))

    def allows(self, points: Array) -> Mask:
        """Which points lie in the box and meet the constraint."""
        allowed: Mask = np.all((points >= self.box[:, 0]) & (points <= self.box[:, 1]), axis=1)
        if self.constraint is not None and allowed.any():
            allowed[allowed] = [bool(self.constraint(p)) for p in self.to_params(points[allowed])]
        return allowed

    def log_density(self, points: Array) -> Array:
        """The log density of points, not renormalised for the constraint."""
        return _where_allowed(self.allows(points), self.space.point_log_density, points)

    def value_log_density(self, values: Array) -> Array:
        """The log density in the user's units, not renormalised for the constraint."""
        low, high = self.space.support.T
        allowed: Mask = np.all((values >= low) & (values <= high) & np.isfinite(values), axis=1)
        if self.constraint is not None:
            rows = self.parameters.named(values[allowed])
            allowed[allowed] = [bool(self.constraint(params)) for params in rows]
        return _where_allowed(allowed, self.space.value_log_density, values)

    def draw(self, size: int, rng: np.random.Generator, patience: int = MOST_TRIES) -> Array:
        """Independent points: fewer than `size` only if `patience` tries did not find them."""
        found = np.empty((0, self.dimension))
        tries = 0
        while len(found) < size and tries < (patience if len(found) else MOST_TRIES):
            points = snap(self.space.draw(max(size, tries), rng))
            found = np.vstack([found, points[self.allows(points)]])
            tries += len(points)
        return found[:size]

    def design(self, size: int, seed: int) -> Array:
        """The first points of a space-filling sequence."""
        tries = 1 << size.bit_length()
        while True:
            points = snap(self.space.spread(tries, np.random.default_rng(seed)))
            points = points[self.allows(points)]
            if len(points) >= size:
                return points[:size]
            if tries >= MOST_TRIES:
                raise ValueError(
                    f"`constraint` accepted {len(points)} of {tries:,} draws from the prior. "
                    "Check that it returns True for allowed parameters, or narrow `prior` to them."
                )
            tries *= 4

    def _check_error_scales(self, positive: tuple[str, ...]) -> None:
        parameters = self.parameters
        if not parameters.error_scales:
            return
        probes = self.to_params(self.space.spread(SCALE_PROBES, np.random.default_rng(0)))
        for name in parameters.error_scales:
            if name in parameters.arrays:
                raise ValueError(
                    f"`noise` has the scale {name!r}, which is an array in `prior`. Give each part "
                    "of the data a scale with a name of its own."
                )
            if name not in probes[0]:
                raise ValueError(
                    f"`noise` has the scale {name!r}, which `prior` lacks. Add it, as in "
                    f"{{{name!r}: (0.01, 1)}}, or give a number.{suggestion(name, probes[0])}"
                )
            if name in positive and min(probe[name] for probe in probes) <= 0:
                raise ValueError(
                    f"`{wording.prior_entry(name)}` allows values of zero or less, but it is a "
                    "scale of `noise`. Give it a positive prior, such as "
                    f"{wording.distribution('halfnorm', loc=0, scale=1)}."
                )
        if not parameters.varied:
            raise ValueError(
                "`prior` varies only the scales of `noise`, so every run would be the same. Give "
                "bounds or a distribution for at least one parameter of the simulator."
            )


def _where_allowed(allowed: Mask, log_density: Callable[[Array], Array], rows: Array) -> Array:
    densities = np.full(len(rows), -np.inf)
    if allowed.any():
        densities[allowed] = log_density(rows[allowed])
    return densities


def _without_fixed(spec: PriorSpec) -> tuple[PriorSpec, dict[str, float]]:
    if isinstance(spec, JointPrior):
        _check_names(spec.names)
        return spec, {}
    if not isinstance(spec, Mapping):
        raise TypeError(
            f"`prior` is a {type(spec).__name__}. Pass a dict such as {{'rate': (0, 1)}}. "
            + FOR_DEPENDENT
        )
    _check_names(list(spec))
    fixed = {name: _fixed(name, entry) for name, entry in spec.items() if isinstance(entry, Real)}
    varied = {name: entry for name, entry in spec.items() if name not in fixed}
    if not varied:
        raise ValueError(
            "`prior` fixes every parameter, so there is nothing to estimate. Give bounds or a "
            f"distribution for at least one: {_example()}."
        )
    return varied, fixed


def _fixed(name: str, value: Any) -> float:
    number = finite_number(wording.prior_entry(name), value)
    return int(value) if isinstance(value, Integral) else number


def _parse(spec: PriorSpec) -> Space:
    return JointSpace(spec) if isinstance(spec, JointPrior) else IndependentSpace(spec)


def _check_names(names: Sequence[str]) -> None:
    if isinstance(names, str) or len(names) == 0:
        raise ValueError(f"`prior` names no parameters. Give at least one: {_example()}.")
    for name in names:
        if not isinstance(name, str) or not name:
            raise TypeError(
                f"`prior` has the name {name!r}. Name each parameter with a string. "
                + FOR_DEPENDENT
            )
        if name in COLUMNS:
            raise ValueError(
                f"`prior` has the name {name!r}, which the table of simulations uses. Rename it."
            )
    if len(set(names)) < len(names):
        raise ValueError("`prior` repeats a name. Give each parameter its own.")


def _example() -> str:
    return wording.either("{'rate': (0, 1)}", "`rate = [0, 1]`")
