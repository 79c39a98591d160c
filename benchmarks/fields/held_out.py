"""Models that had no say in the design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from benchmarks.fields.case import Between, Case, Field

LAYERS, REGIONS, PIXELS = 50, 80, 14
_THICKNESSES = np.geomspace(20, 2000, LAYERS)  # metres
_INDUCTION = 2j * np.pi * np.geomspace(0.01, 1000, 20) * 4e-7 * np.pi  # iωμ₀


def magnetotellurics(params: Mapping[str, Array], xp: Any) -> Array:
    """The log apparent resistivity, and twice the phase, of a layered earth (Wait 1954)."""
    own = xp.sqrt(_INDUCTION * xp.exp(params["log_resistivity"])[:, None])
    damping, impedance = xp.tanh(_INDUCTION / own * _THICKNESSES[:, None]), own[-1]
    for layer in range(LAYERS - 2, -1, -1):
        ratio = impedance / own[layer]
        impedance = own[layer] * (ratio + damping[layer]) / (1 + ratio * damping[layer])
    logs = xp.log(impedance**2 / np.abs(_INDUCTION))
    return xp.concatenate([logs.real, logs.imag])


_TOWNS = np.random.default_rng(1).random((REGIONS, 2))
_TRAVEL = np.exp(-np.linalg.norm(_TOWNS[:, None] - _TOWNS, axis=2) / 0.15) * (1 - np.eye(REGIONS))
_TRAVEL /= _TRAVEL.sum(axis=1, keepdims=True)


def regions(params: Mapping[str, Array], xp: Any) -> Array:
    """The share of each of 80 linked regions that an epidemic has reached, by two dates."""
    susceptible, infectious, mixing = np.ones(REGIONS), np.full(REGIONS, 1e-3), params["mixing"][0]
    reached = []
    for _ in range(16):
        met = (1 - mixing) * infectious + mixing * _TRAVEL @ infectious
        new = -susceptible * xp.expm1(-params["contact"] * met)
        susceptible, infectious = susceptible - new, 0.4 * infectious + new
        reached.append(1 - susceptible)
    return xp.concatenate([reached[7], reached[15]])


_CENTRES = (np.indices((PIXELS, PIXELS)).reshape(2, -1).T + 0.5) / PIXELS
_ANGLES, _OFFSETS = np.arange(6) * np.pi / 6, np.linspace(-0.45, 0.45, 10)
_ACROSS = (_CENTRES - 0.5) @ np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_BEAMS = np.exp(-(((_ACROSS.T[:, None] - _OFFSETS[:, None]) / 0.05) ** 2)).reshape(-1, PIXELS**2)


def tomography(params: Mapping[str, Array], xp: Any) -> Array:
    """What is left of 60 beams through a slab. Their soft half is absorbed thrice as fast."""
    depths = _BEAMS @ xp.exp(params["log_density"]) / 20
    return (xp.exp(-depths) + xp.exp(-3 * depths)) / 2


CASES = [
    Case(
        "magnetotellurics",
        {"log_resistivity": Field(np.arange(LAYERS)[:, None], np.log(100), 1.5, 8.0)},
        magnetotellurics,
        0.05,
        budget=1000,
    ),
    Case(
        "regions",
        {"contact": Between(0.5, 1.5, REGIONS), "mixing": Between(0.02, 0.3, in_logs=True)},
        regions,
        0.1,
        budget=1000,
        in_logs=True,
    ),
    Case(
        "tomography",
        {"log_density": Field(_CENTRES, 0.0, 0.6, 0.25)},
        tomography,
        0.02,
        budget=1000,
        in_logs=True,
    ),
]
