"""Runs in places that could hold a better fit, for all that the runs so far can tell.

A descent sees only its own valley. An emulator of all the runs sees the whole prior, roughly, and
rules much of it out, as in history matching (Craig et al. 1997). Here alone its ignorance counts
in a place's favour. It chooses where to look, and has no part in the result.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.stage import Situation
from bayesabc.emulation import fit_emulator
from bayesabc.problem.prior import Prior
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.outputs import MeasuredLikelihood, Measurements
from bayesabc.surrogates.protocol import Memory

POWER = 0.3  # of the likelihood: far from the runs the emulator's variance is itself a guess
UNKNOWN = 10.0  # the emulator's variance, in χ², below which a place has been seen well enough
CANDIDATES, GENERATIONS, PARENTS = 600, 4, 40
STEPS = (0.02, 0.25)  # from parent to child, in working coordinates
APART = 0.15  # between the runs of a batch, in each input


def survey(
    situation: Situation,
    measurements: Measurements,
    size: int,
    memory: Memory,
    rng: np.random.Generator,
) -> tuple[Array, Memory]:
    """The points, and the memory of the fit."""
    prior = situation.prior
    emulator, kept = fit_emulator(
        measurements.inputs,
        measurements.outputs,
        measurements.is_bounded,
        situation.method.kernel,
        replace(measurements.focus, tolerable=np.inf),
        memory=memory,
    )
    surrogate = MeasuredLikelihood(measurements, emulator, {})
    belief = Belief.of(prior, situation.run_table, surrogate, situation.memory)

    def promise(inputs: Array) -> Array:
        points = prior.centred(measurements.placed(inputs))
        gaps = surrogate.gaps(points)
        hopeful = replace(gaps, own=gaps.own + gaps.emulator).log_fit()
        unknown = -np.expm1(-gaps.emulator @ gaps.dimensions / UNKNOWN - 1e-300)
        return np.asarray(POWER * hopeful + np.log(unknown) + belief.log_weight(points))

    first = prior.draw(2 * CANDIDATES, rng, patience=20 * CANDIDATES)[:, prior.varied_axes]
    inputs, scores = _evolved(np.vstack([first, measurements.inputs]), promise, prior, rng)
    return measurements.placed(_apart(inputs, scores, size)), kept


def _evolved(
    inputs: Array, score: Callable[[Array], Array], prior: Prior, rng: np.random.Generator
) -> tuple[Array, Array]:
    """These inputs, and generations of others near the best of them; and all their scores."""
    scores, (low, high) = score(inputs), prior.box[prior.varied_axes].T
    for _ in range(GENERATIONS):
        parents = inputs[np.argsort(-scores - rng.gumbel(size=len(scores)))[:PARENTS]]
        steps = rng.uniform(STEPS[0], STEPS[1], (CANDIDATES, 1))
        children = rng.normal(rng.choice(parents, CANDIDATES), steps)
        children = children[((children > low) & (children < high)).all(axis=1)]
        inputs, scores = np.vstack([inputs, children]), np.append(scores, score(children))
    return inputs[scores > -np.inf], scores[scores > -np.inf]


def _apart(inputs: Array, scores: Array, size: int) -> Array:
    """The best, passing over any that is near a better one while others are left."""
    inputs, crowding = inputs[np.argsort(-scores, kind="stable")], np.zeros(len(inputs))
    chosen = []
    for _ in range(min(size, len(inputs))):
        chosen.append(row := int(crowding.argmin()))
        crowding += ((inputs - inputs[row]) ** 2).mean(axis=1) < APART**2
        crowding[row] = np.inf
    return inputs[chosen]
