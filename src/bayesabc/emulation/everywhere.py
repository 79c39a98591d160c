"""An emulator that is equally exact everywhere, for a simulator with or without noise.

Each output is taken as it is, or in logs. The leading principal components each get a GP of their
own, since they may follow different inputs, and the rest share one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesabc._arrays import Array, Indices, steady_svd
from bayesabc.emulation.links import Link
from bayesabc.gp.kernels import KERNELS, Kernel
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.multioutput import EmulatedRuns
from bayesabc.gp.wide import WideKernel, WideProcess
from bayesabc.gp.wide_tuning import Relevance, first_guess, optimise

MOST_APART = 6  # components with a GP of their own; each costs a tuning
MINOR = 0.002  # the share of the variance below which a component is not worth one
DROPPED = 1e-6  # the share of it that the last components may hold, and be left out
FINENESS = 100.0  # units in an output's sd, so that the GP's least noise is negligible
FEWEST_LEARNED, MOST_LEARNED = 400, 1000  # runs that tune it, by the number of inputs
FIRST_STEPS, LATER_STEPS = 40, 30
LOG_FLOORS = (0.3, 1e-3)  # of an output's typical size, above which it is logged
REACH = 1.0  # in logs, beyond the runs' outputs
CLEARLY_BETTER = 0.8  # the factor on the squared error for which an output is logged


@dataclass(frozen=True)
class Part:
    """Some of the components."""

    process: WideProcess
    loadings: Array
    """(components, d), on the link's scale."""

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """The errors (t, d), and the GP's variances (t,) of them."""
        errors, variances = self.process.leave_one_out()
        return errors @ self.loadings, variances

    @cached_property
    def spread(self) -> Array:
        """R (components, components), such that RᵀR times the GP's variance is the covariance."""
        scores = self.process.leave_one_out().scores
        return np.asarray(np.linalg.qr(scores / np.sqrt(len(scores)), mode="r"))

    @cached_property
    def shares(self) -> Array:
        """(d,): each output's variance, for a unit of the GP's."""
        return np.asarray(((self.spread @ self.loadings) ** 2).sum(axis=0))


@dataclass(frozen=True)
class EvenEmulator:
    link: Link
    origin: Array
    parts: list[Part]
    is_noisy: bool
    """If so, the GPs' nuggets are the simulator's noise. If not, they are more doubt."""
    limits: Array
    """(2, d), on the link's scale. A guess in logs could otherwise swamp every variance."""

    def moments(self, inputs: Array) -> tuple[Array, Array]:
        """The mean outputs (n, d), and the variances of the emulator's doubt about them."""
        linked, variances = np.tile(self.origin, (len(inputs), 1)), np.zeros(1)
        for part in self.parts:
            means, doubts = part.process.moments(inputs)
            linked += means @ part.loadings
            variances = variances + np.outer(doubts + self._roughness(part), part.shares)
        return self._in_units(linked, variances)

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """As `moments`, for each run from the others."""
        linked, variances = self.origin, np.zeros(1)
        for part in self.parts:
            errors, totals = part.left_out
            linked = linked + part.process.runs.values @ part.loadings - errors
            doubts = (totals - part.process.noise).clip(0) + self._roughness(part)
            variances = variances + np.outer(doubts, part.shares)
        return self._in_units(linked, variances)

    def means(self, inputs: Array, cells: Indices) -> Array:
        return self.outputs_of(self.linked(inputs, cells), cells)

    def linked(self, inputs: Array, cells: Indices) -> Array:
        parts = (part.process.means(inputs) @ part.loadings[:, cells] for part in self.parts)
        return np.asarray(sum(parts, self.origin[cells]))

    def outputs_of(self, linked: Array, cells: Indices) -> Array:
        link = self.link
        own = Link(link.anchors[cells], link.units[cells], link.floors[cells])
        return np.asarray(own.inverse(linked.clip(*self.limits[:, cells])) * self._lifts[cells])

    def doubts(self, count: int, rng: np.random.Generator) -> Callable[[Array, Indices], Array]:
        """A function of inputs and cells, that gives so many draws (count, n, cells) of what the
        runs leave open, on the link's scale."""
        paths = [part.process.deviations(count * len(part.spread), rng) for part in self.parts]

        def at(inputs: Array, cells: Indices) -> Array:
            draws = [
                path(inputs, rng, not self.is_noisy).reshape(len(inputs), count, -1)
                for path in paths
            ]
            loadings = np.vstack([part.spread @ part.loadings[:, cells] for part in self.parts])
            return np.asarray(np.concatenate(draws, axis=2) @ loadings).swapaxes(0, 1)

        return at

    def _roughness(self, part: Part) -> float:
        return 0.0 if self.is_noisy else part.process.noise

    def _in_units(self, linked: Array, variances: Array) -> tuple[Array, Array]:
        linked, sds = linked.clip(*self.limits), np.sqrt(variances)
        low, middle, high = (self.link.inverse(linked + side * sds) for side in (-1, 0, 1))
        return middle * self._lifts, ((high - low) * self._lifts / 2) ** 2

    @cached_property
    def _lifts(self) -> Array:
        """Noise raises the mean of a logged output above its median: here by the factor that suits
        the left-out runs (Duan 1983)."""
        if not self.is_noisy:
            return np.ones(len(self.origin))
        actual = sum((part.process.runs.values @ part.loadings for part in self.parts), self.origin)
        errors = sum(part.left_out[0] for part in self.parts)
        return _lifts(self.link, self.link.inverse(actual), self.link.inverse(actual - errors))


def _lifts(link: Link, actual: Array, predicted: Array) -> Array:
    ratios = np.abs(actual).sum(axis=0) / np.maximum(np.abs(predicted).sum(axis=0), 1e-300)
    return np.where(np.isfinite(link.floors), ratios, 1.0)


def fit_evenly(
    inputs: Array,
    outputs: Array,
    relevance: Relevance,
    is_noisy: bool,
    telling: Indices,
    series: Indices,
) -> EvenEmulator:
    """Every output (t, d) must vary. The rows `telling` are spread evenly enough to tune it on.

    Outputs with the same number in `series` share a scale, so that they share components too.
    """
    most = int(np.clip(4 * inputs.shape[1], FEWEST_LEARNED, MOST_LEARNED))
    tuner = _Tuner(inputs, relevance, telling[spaced(len(telling), most)], is_noisy)
    sizes = np.quantile(np.abs(outputs), 0.75, axis=0, method="higher")
    sizes = np.where(sizes > 0, sizes, np.abs(outputs).max(axis=0))
    floors = [np.full(len(sizes), np.inf), *(share * sizes for share in LOG_FLOORS)]
    losses, tunings = [], []
    for link in (_standardising(outputs, each) for each in floors):
        values = link(outputs)
        tunings.append(tuner.first(values @ _components(values)[1].T))
        predicted = link.inverse(tuner.process(tunings[-1], values).left_out_means(values))
        predicted *= _lifts(link, outputs, predicted) if is_noisy else 1
        squares = ((predicted - outputs)[telling] ** 2).sum(axis=0) / outputs.var(axis=0)
        losses.append(np.bincount(series, squares)[series])
    choices = np.argmin([CLEARLY_BETTER * losses[0], *losses[1:]], axis=0)
    link = _standardising(outputs, np.choose(choices, floors))
    values, start = link(outputs), tunings[np.bincount(choices).argmax()]
    origin, (shares, axes) = values.mean(axis=0), _components(values)
    if values.shape[1] <= MOST_APART:
        groups = list(np.eye(values.shape[1])[:, None])
    else:
        apart = min(int((shares > MINOR).sum()), MOST_APART)
        groups = [group for group in np.split(axes, range(1, apart + 1)) if len(group)]
    parts = [Part(tuner.best(start, (values - origin) @ group.T), group) for group in groups]
    room = np.where(
        np.isfinite(link.floors), REACH * np.hypot(link.anchors, link.floors) / link.units, np.inf
    )
    limits = np.stack([values.min(axis=0) - room, values.max(axis=0) + room])
    return EvenEmulator(link, origin, parts, is_noisy, limits)


def _standardising(outputs: Array, floors: Array) -> Link:
    plain = Link(np.median(outputs, axis=0), np.ones(len(floors)), floors)
    return replace(plain, units=plain(outputs).std(axis=0) / FINENESS)


def _components(values: Array) -> tuple[Array, Array]:
    """Their shares of the variance (r,), and their axes (r, d)."""
    _, sizes, axes = steady_svd(values - values.mean(axis=0))
    shares = sizes**2 / (sizes**2).sum()
    kept = np.cumsum(shares[::-1])[::-1] > DROPPED
    return shares[kept], axes[kept]


@dataclass(frozen=True)
class _Tuner:
    inputs: Array
    relevance: Relevance
    learned: Indices
    is_noisy: bool

    def first(self, values: Array) -> Array:
        runs = self._runs(values).select(self.learned)
        guess = first_guess(self.relevance, runs, True, self.is_noisy)
        return optimise(guess, KERNELS["matern52"], self.relevance, runs, FIRST_STEPS)

    def process(
        self, free: Array, values: Array, kernel: Kernel = KERNELS["matern52"]
    ) -> WideProcess:
        return WideProcess(
            WideKernel.of(kernel, self.relevance.vector_of(free)), self._runs(values)
        )

    def best(self, start: Array, values: Array) -> WideProcess:
        """With the kernel under which left-out runs are likeliest."""
        runs, fits = self._runs(values).select(self.learned), []
        guesses = {
            "matern52": start,
            "squared_exponential": first_guess(
                self.relevance, runs, not self.is_noisy, self.is_noisy
            ),
        }
        for name, guess in guesses.items():
            free = optimise(guess, KERNELS[name], self.relevance, runs, LATER_STEPS)
            fits.append(self.process(free, values, KERNELS[name]))
        return min(fits, key=self._surprise)

    def _surprise(self, process: WideProcess) -> float:
        errors, variances = (part[self.learned] for part in process.leave_one_out())
        return float(np.log((errors**2).sum(axis=1) @ (1 / variances)) + np.log(variances).mean())

    def _runs(self, values: Array) -> EmulatedRuns:
        zeros = np.zeros(self.inputs.shape[1])
        centred = values - values.mean(axis=0)
        return EmulatedRuns(self.inputs, zeros, zeros > 0, centred, np.zeros(len(values)))
