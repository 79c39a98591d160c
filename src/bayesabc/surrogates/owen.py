"""Differences of Owen's T function, in logs and without cancellation.

T(a, h) = (1/2π) ∫₀ʰ exp(−a²(1 + x²)/2) / (1 + x²) dx. Every loss in the paper is a difference
T(a, high) − T(a, low), which is computed here as one integral of a positive function.
"""

import numpy as np

from bayesabc._arrays import Array


class OwenRule:
    """Gauss–Legendre quadrature in t = arsinh x, over the part of the range that has mass.

    For large |a| the mass crowds against the lower limit, so the range ends where the integrand
    has fallen by a factor exp(−`reach`).
    """

    def __init__(self, order: int, reach: float) -> None:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        self._nodes, self._weights, self._reach = (nodes + 1) / 2, weights / 2, reach

    def log_between(self, a: Array, low_squared: Array, span: Array) -> Array:
        """log(T(a, high) − T(a, low)), given low² and `span` = high² − low²."""
        log_scale, terms, _ = self._terms(a, low_squared, span)
        return np.asarray(log_scale + np.log(np.tensordot(self._weights, terms, 1)))

    def slope_in_a(self, a: Array, low_squared: Array, span: Array) -> Array:
        """The derivative of `log_between` in a: −a times the integrand's average of 1 + x²."""
        _, terms, cosh = self._terms(a, low_squared, span)
        total = np.tensordot(self._weights, terms, 1)
        return -a * np.tensordot(self._weights, terms * cosh**2, 1) / total

    def _terms(self, a: Array, low_squared: Array, span: Array) -> tuple[Array, Array, Array]:
        rate = a * a / 2
        span = np.clip(span, 1e-300, self._reach / (rate + 1e-200))
        high_squared = low_squared + span
        cross = np.sqrt(high_squared * (1 + low_squared)) + np.sqrt(
            low_squared * (1 + high_squared)
        )
        width = np.arcsinh(span / cross)
        cosh = np.multiply.outer(self._nodes, width)
        cosh += np.arcsinh(np.sqrt(low_squared))
        np.cosh(cosh, out=cosh)
        terms = cosh * cosh
        np.subtract(1 + low_squared, terms, out=terms)
        terms *= rate
        # Only rounding, at astronomical |a|, can take the exponent outside this range.
        np.clip(terms, -self._reach, 0, out=terms)
        np.exp(terms, out=terms)
        terms /= cosh
        return np.log(width / (2 * np.pi)) - rate * (1 + low_squared), terms, cosh


PRECISE = OwenRule(order=48, reach=36.0)
FAST = OwenRule(order=8, reach=10.0)
"""Good to a fraction of a percent, which is ample for ranking candidates."""
