"""The values that share a law: on one working scale, and with what came before each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from bayesabc._arrays import Array, Indices
from bayesabc._powers import PowerTransform
from bayesabc.emulation.noisy.pilot import POWERS

FADINGS = (0.5, 0.8, 0.95)  # together they mimic a memory of any length
PAST = ("the last value", "the last but one", "the last few", "the last ten", "the last forty")
ACROSS = ("the series before", "its last value", "its next value", "all the series before")
UNIT_STEP = 4.0  # lines whose spreads differ by much less share a unit, so that twins stay alike
FURTHEST = 1e3  # units; an outlier beyond says nothing more


@dataclass(frozen=True)
class Lines:
    """Cells that lie end to end, in lines of these lengths."""

    lengths: tuple[int, ...]

    @cached_property
    def cells(self) -> list[Indices]:
        """Of each line."""
        return np.split(np.arange(sum(self.lengths)), np.cumsum(self.lengths)[:-1])

    @cached_property
    def numbers(self) -> Indices:
        """Of each cell's line."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @cached_property
    def places(self) -> Indices:
        """Of each cell along its line."""
        return np.concatenate([np.arange(length) for length in self.lengths])

    @cached_property
    def blocks(self) -> list[Indices]:
        """The cells (lines, length) of the lines of each length."""
        return [np.array([c for c in self.cells if len(c) == n]) for n in np.unique(self.lengths)]

    def past(self, values: Array) -> dict[str, Array]:
        """What came before each of the `values` (n, cells): in its line, and in those alongside."""
        names = PAST + (ACROSS if len(self.blocks) < len(self.lengths) else ())
        past = np.zeros((len(names), *values.shape), values.dtype)
        for block in self.blocks:
            lines = values[:, block]
            past[0][:, block[:, 1:]] = lines[..., :-1]
            past[1][:, block[:, 2:]] = lines[..., :-2]
            for kind, fading in enumerate(FADINGS, 2):
                past[kind][:, block] = signal.lfilter([0, 1 - fading], [1, -fading], lines)
            if len(block) > 1:
                earlier = lines[:, :-1]
                past[-4][:, block[1:]] = earlier
                past[-3][:, block[1:, 1:]] = earlier[..., :-1]
                past[-2][:, block[1:, :-1]] = earlier[..., 1:]
                past[-1][:, block[1:]] = earlier.cumsum(axis=1) / np.arange(1, len(block))[:, None]
        return dict(zip(names, past, strict=True))


def on_working_scale(raw: Array, lines: Lines) -> Array:
    """Runs (n, cells) under the power that makes their noise most nearly normal, in units of it."""
    offset = float(np.min(raw, initial=1 + raw.max(), where=raw > 0)) if raw.min() == 0 else 0.0
    powers = POWERS if raw.min() >= 0 else POWERS[:1]
    scales = (PowerTransform.of_amounts(np.full(raw.shape[1], power), offset) for power in powers)
    working = max(scales, key=lambda scale: _log_likelihood(raw, scale)).forward(raw)
    gaps = working - np.median(working, axis=0)
    return np.asarray((gaps / _units(np.abs(gaps), lines)).clip(-FURTHEST, FURTHEST))


def _log_likelihood(raw: Array, scale: PowerTransform) -> float:
    """For each cell, if the steps from one to the next are noise, of a size for each run."""
    working = scale.forward(raw)
    sizes = np.abs(np.diff(working - np.median(working, axis=0))).mean(axis=1)
    sizes += 0.1 * np.median(sizes) + 1e-300
    return float(scale.log_slopes(raw).mean() - np.log(sizes).mean())


def _units(gaps: Array, lines: Lines) -> Array:
    """For each cell, about the spread of its line."""
    by_run = np.array([gaps[:, own].mean(axis=1) for own in lines.cells])
    spreads = np.quantile(by_run, [0.5, 0.9, 1], axis=1)
    logs = np.log(np.choose((spreads > 0).argmax(axis=0), spreads) + 1e-300)
    steps = np.round((logs - np.median(logs)) / np.log(UNIT_STEP))
    return np.repeat(np.exp(np.median(logs) + steps * np.log(UNIT_STEP)), lines.lengths)
