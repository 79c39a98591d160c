"""A simulator on its way to another process, and what it needs there to behave as it did here."""

import pickle
import random
import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from bayesabc import _wording as wording
from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome, Simulator, attempt, explain
from bayesabc.running.backends.reachable import reachable
from bayesabc.running.programs.command import Command

GENERATORS = (np.random.BitGenerator, np.random.RandomState, random.Random)
OWN_GENERATORS = 1  # sets their streams apart from that of `rng`, and from any that it spawns


def pack(simulate: Simulator) -> bytes:
    """By cloudpickle, so that a lambda or a notebook's function can travel."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    script = getattr(spec, "name", None), getattr(main, "__file__", None)
    try:
        return bytes(cloudpickle.dumps((simulate, script)))
    except Exception as error:
        raise TypeError(
            f"{wording.simulator()} cannot be sent to worker processes ({error}). "
            f"Create that object inside the function, or set {wording.setting('workers', 1)} and "
            "no timeout."
        ) from error


class Shipped:
    """A simulator that has arrived."""

    def __init__(self, payload: bytes) -> None:
        self._simulate, self._script = pickle.loads(payload)
        self._parts = [] if isinstance(self._simulate, Command) else reachable(self._simulate)
        self._generators = [part for part in self._parts if issubclass(type(part), GENERATORS)]

    def become_main(self) -> None:
        """Let `multiprocessing` find the script's functions, as in the script's own process."""
        main = sys.modules["__main__"]
        for part in self._parts:
            is_named = issubclass(type(part), FunctionType | type)
            is_scripts = is_named and getattr(part, "__module__", None) == "__main__"
            if is_scripts and part.__qualname__.isidentifier():
                setattr(main, part.__qualname__, part)
        name, file = self._script
        if name is not None:
            main.__spec__ = ModuleSpec(name, None)
        if file is not None:
            main.__file__ = file

    def answer(self, trial: Trial) -> bytes:
        """Run the trial, and pack its outcome."""
        self._reseed(trial.seed)
        outcome = attempt(self._simulate, trial)
        try:
            return bytes(cloudpickle.dumps(outcome))
        except Exception as error:
            problem = f"The result could not be sent back. {explain(error)}"
            return pickle.dumps(Outcome(trial.id, None, problem, outcome.seconds))

    def _reseed(self, seed: int) -> None:
        """Each worker has a copy of the simulator's own generators, with the same noise in it."""
        generators = [np.random, random, *self._generators]
        sequences = np.random.SeedSequence([seed, OWN_GENERATORS]).spawn(len(generators))
        for generator, sequence in zip(generators, sequences, strict=True):
            with suppress(TypeError):  # a RandomState on other bits, which are in the list too
                _seed(generator, sequence)


def _seed(generator: Any, sequence: np.random.SeedSequence) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(sequence).state
    elif generator is random or isinstance(generator, random.Random):
        generator.seed(sequence.generate_state(4).tobytes())
    else:
        generator.seed(sequence.generate_state(4))


def read_answer(answer: bytes, trial: Trial) -> Outcome:
    try:
        outcome: Outcome = pickle.loads(answer)
    except Exception as error:
        return Outcome(trial.id, error=f"The result could not be read. {explain(error)}")
    return outcome
