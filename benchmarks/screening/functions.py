"""Standard test functions, each from rows (n, p) of the unit cube to outputs (n, d)."""

from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array
from benchmarks.solvers import cases


class Function(NamedTuple):
    dimension: int
    of: Callable[[Array], Array]


def _between(unit: Array, *bounds: tuple[float, float]) -> Array:
    low, high = np.transpose(bounds)
    return (low + unit * (high - low)).T


def ishigami(unit: Array) -> Array:
    """Ishigami and Homma (1990)."""
    x, y, z = np.pi * (2 * unit.T - 1)
    return (np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2)[:, None]


def g_function(unit: Array) -> Array:
    """Saltelli and Sobol (1995), with a kink in each of eight inputs."""
    calm = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return ((np.abs(4 * unit - 2) + calm) / (1 + calm)).prod(axis=1, keepdims=True)


def borehole(unit: Array) -> Array:
    """Harper and Gupta (1983), with uniform inputs."""
    radii, upper, lower = [(0.05, 0.15), (100, 50_000)], (990, 1110), (700, 820)
    others = (63_070, 115_600), (63.1, 116), (1120, 1680), (9855, 12_045)
    well, reach, top, bottom, above, below, length, conductivity = _between(
        unit, *radii, upper, lower, *others
    )
    log = np.log(reach / well)
    losses = 1 + 2 * length * above / (log * well**2 * conductivity) + above / below
    return (2 * np.pi * above * (top - bottom) / (log * losses))[:, None]


def morris(unit: Array) -> Array:
    """Morris (1991), with 20 inputs. Its small coefficients alternate in sign."""
    w, signs = 2 * unit - 1, (-1.0) ** np.arange(1, 21)
    w[:, [2, 4, 6]] = 2.2 * unit[:, [2, 4, 6]] / (unit[:, [2, 4, 6]] + 0.1) - 1
    linear, pairs = np.where(np.arange(20) < 10, 20, signs), np.outer(signs, signs)
    pairs[:6, :6] = -15
    total = w @ linear + ((w @ np.triu(pairs, 1)) * w).sum(axis=1) + 5 * w[:, :4].prod(axis=1)
    total -= 10 * sum(w[:, triple].prod(axis=1) for triple in combinations(range(5), 3))
    return total[:, None]


def piston(unit: Array) -> Array:
    """The time of a cycle, after Kenett and Zacks (1998)."""
    sizes = (30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000)
    mass, area, gas, spring, pressure, ambient, filling = _between(
        unit, *sizes, (9e4, 1.1e5), (290, 296), (340, 360)
    )
    force, energy = (
        pressure * area + 19.62 * mass - spring * gas / area,
        pressure * gas * ambient / filling,
    )
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * energy) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * energy / volume**2))[:, None]


def _of_case(name: str, data: Path, outputs: int) -> Function:
    """A published model over its prior, at so many of its times."""
    case = cases.load(name, data)
    dimension = len(case.prior) - isinstance(case.noise.sd, str)

    def of(unit: Array) -> Array:
        padded = np.pad(unit, [(0, 0), (0, len(case.prior) - dimension)], constant_values=0.5)
        blocks = np.array_split(case.model.from_unit(padded), len(unit) // 2000 + 1)
        kept = np.linspace(0, case.observed.size - 1, outputs + 1)[1:].astype(int)
        return np.vstack([case.solve(block)[:, kept] for block in blocks])

    return Function(dimension, of)


FUNCTIONS: dict[str, Callable[[Path], Function]] = {
    "ishigami": lambda _: Function(3, ishigami),
    "g_function": lambda _: Function(8, g_function),
    "borehole": lambda _: Function(8, borehole),
    "river": lambda data: _of_case("river_normal", data, 20),
    "morris": lambda _: Function(20, morris),
    "piston": lambda _: Function(7, piston),
    "battery": lambda data: _of_case("battery", data, 20),
    "drainage": lambda data: _of_case("drainage", data, 20),
}
GUIDING = ("ishigami", "g_function", "borehole", "river")
