"""Four two-parameter problems whose ABC posterior is known exactly.

The discrepancy is N(6 + q(θ), 2²), so the posterior is proportional to Φ((ε − 6 − q(θ)) / 2).
A reconstruction of the test problems of Järvenpää et al. (2019).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.examples._example import Example

FLOOR = 6.0
NOISE = 2.0
THRESHOLD = FLOOR + NOISE * float(special.ndtri(0.05))  # one run in twenty reaches it at the mode


def _toy(
    title: str,
    excess: Callable[[Any, Any], Any],
    theta1: tuple[float, float],
    theta2: tuple[float, float],
) -> Example:
    def simulate(params: dict[str, float], rng: np.random.Generator) -> float:
        return float(rng.normal(FLOOR + excess(params["theta1"], params["theta2"]), NOISE))

    def exact_logpdf(points: Array) -> Array:
        return np.asarray(special.log_ndtr((THRESHOLD - FLOOR - excess(*points.T)) / NOISE))

    return Example(
        title=title,
        simulate=simulate,
        prior={"theta1": theta1, "theta2": theta2},
        threshold=THRESHOLD,
        batch_size=5,
        exact_logpdf=exact_logpdf,
    )


UNIMODAL = _toy("Toy with one mode", lambda x, y: x**2 + x * y + y**2, (-4, 4), (-4, 4))
BIMODAL = _toy(
    "Toy with two modes",
    lambda x, y: 0.2 * (y - x**2) ** 2 + 0.75 * (y - x - 2) ** 2,
    (-6, 6),
    (-4, 8),
)
UNIDENTIFIABLE = _toy(
    "Toy with a barely identified parameter", lambda x, y: 0.01 * x**2 + y**2, (-8, 8), (-8, 8)
)
BANANA = _toy(
    "Toy with a curved ridge", lambda x, y: (1 - x) ** 2 + 10 * (y - x**2) ** 2, (-2, 2), (-1, 3)
)
