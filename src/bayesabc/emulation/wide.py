"""From runs to a `FocusedEmulator` of many inputs, of which it learns the few that matter."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.emulation.emulator import Encoding, FocusedEmulator
from bayesabc.emulation.fitting import near_and_some, principal_encoding
from bayesabc.emulation.focus import Focus
from bayesabc.emulation.links import Link, best_link
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.multioutput import EmulatedRuns
from bayesabc.gp.tuning import REVIEW_GROWTH
from bayesabc.gp.wide import WideKernel, WideProcess
from bayesabc.gp.wide_tuning import Relevance, first_guess, optimise

MOST_CONDITIONED = 2000  # a fit costs the cube of this
WARM_STEPS, COLD_STEPS = 8, 20
CENTRAL_RUNS = 40


def fit_wide_emulator(
    inputs: Array,
    outputs: Array,
    relevance: Relevance,
    kernel: Kernel,
    focus: Focus,
    *,
    memory: Mapping[str, Any] | None = None,
    unseen: int = 0,
) -> tuple[FocusedEmulator, dict[str, Any]]:
    """As `fit_emulator`, for inputs that are uncorrelated and of unit variance under the prior."""
    ranking = np.lexsort([-np.arange(len(inputs)), focus.remoteness])
    rows = near_and_some(ranking, focus.remoteness, MOST_CONDITIONED)
    seen = np.flatnonzero(rows < max(len(inputs) - unseen, len(inputs) // 2))
    inputs, outputs, remoteness = inputs[rows], outputs[rows], focus.remoteness[rows]
    centre = inputs[:CENTRAL_RUNS].mean(axis=0)

    def encoded(link: Link) -> tuple[Encoding, EmulatedRuns]:
        encoding = principal_encoding(link, focus, outputs, remoteness)
        unbounded = np.zeros(len(centre), dtype=bool)
        return encoding, EmulatedRuns(
            inputs, centre, unbounded, encoding.values_of(outputs), remoteness
        )

    def tuned(free: Array, runs: EmulatedRuns, steps: int) -> Array:
        return optimise(free, kernel, relevance, runs.select(seen), steps)

    encoding, runs = encoded(focus.links[-1])
    if memory:
        free, review = np.array(memory["hyperparameters"]), memory["review"]
    else:
        free, review = tuned(first_guess(relevance, runs), runs, COLD_STEPS), 0
    if len(focus.links) > 1:
        pilot = WideProcess(WideKernel.of(kernel, relevance.vector_of(free)), runs.select(seen))
        weights = 1 / (1 + remoteness[seen] / 100)
        link = best_link(focus.links, outputs[seen], pilot.left_out_means, weights)
        encoding, runs = encoded(link)
    if len(rows) >= review:
        free = tuned(free, runs, WARM_STEPS if memory else COLD_STEPS)
        review = REVIEW_GROWTH * len(rows)
    process = WideProcess(WideKernel.of(kernel, relevance.vector_of(free)), runs)
    kept = {"hyperparameters": free.round(4).tolist(), "review": review}
    return FocusedEmulator(encoding, process, rows), kept
