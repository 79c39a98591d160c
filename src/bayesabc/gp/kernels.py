"""Stationary correlation functions of the squared scaled distance r²."""

from typing import Protocol

import numpy as np

from bayesabc._arrays import Array


class Kernel(Protocol):
    def value(self, squared: Array) -> Array: ...

    def slope(self, squared: Array, value: Array) -> Array:
        """The derivative in r², given the value there."""


class SquaredExponential:
    """exp(−r²/2)."""

    def value(self, squared: Array) -> Array:
        exponent = squared * -0.5
        # Subnormal numbers would slow every product that they enter.
        np.maximum(exponent, -100.0, out=exponent)
        return np.asarray(np.exp(exponent, out=exponent))

    def slope(self, squared: Array, value: Array) -> Array:
        return value * -0.5


class Matern52:
    """(1 + u + u²/3) exp(−u), with u = √5 r."""

    def value(self, squared: Array) -> Array:
        u = np.sqrt(np.clip(5 * squared, 0, 1e4))
        return (1 + u * (1 + u / 3)) * np.exp(-u)

    def slope(self, squared: Array, value: Array) -> Array:
        u = np.sqrt(np.clip(5 * squared, 0, 1e4))
        return np.asarray(-5 / 6 * value * (1 + u) / (1 + u * (1 + u / 3)))


KERNELS: dict[str, Kernel] = {"squared_exponential": SquaredExponential(), "matern52": Matern52()}
