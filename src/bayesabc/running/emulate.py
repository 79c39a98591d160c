"""`emulate`: runs over the whole prior, with no data."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import Any

from bayesabc._signatures import function_taking, values_of
from bayesabc.campaign.campaign import Campaign
from bayesabc.problem.outputs import NO_DATA
from bayesabc.problem.prior import Constraint, Prior, PriorSpec
from bayesabc.problem.record import fewest_successes
from bayesabc.running.backends.attempt import Simulator
from bayesabc.running.infer import conducted
from bayesabc.running.options import InferCall
from bayesabc.screening import Emulator
from bayesabc.screening.runs import FEWEST_RUNS


@dataclass(frozen=True)
class EmulateCall:
    """The arguments of `emulate`.

    Args:
        simulate: Your simulator, as in `infer`. It returns numbers in any form, the same each time.
        prior: As in `infer`. The emulator learns the outputs wherever it has mass.
        budget: How many runs to make in all. Start with 300, or five for each of many parameters.
        constraint: As in `infer`.
        store: A file that keeps each run. The same call resumes, and a larger `budget` adds runs.
            `infer` can `reuse` it.
        reuse: An earlier store of `emulate` or `infer`, whose runs cost no budget.
        seed: Fixes every random choice.
        workers: As in `infer`.
        executor: As in `infer`.
        batch_size: As in `infer`.
        asynchronous: As in `infer`.
        timeout: Seconds after which a run is stopped, and counts as failed.
        progress: Whether to report progress, on standard error.
    """

    simulate: Simulator
    prior: PriorSpec
    budget: int
    _: KW_ONLY
    constraint: Constraint | None = None
    store: str | os.PathLike[str] | None = None
    reuse: str | os.PathLike[str] | None = None
    seed: int | None = None
    workers: int | None = None
    executor: Any = None
    batch_size: int | None = None
    asynchronous: bool = False
    timeout: float | None = None
    progress: bool = True


@function_taking(EmulateCall)
def emulate(call: EmulateCall) -> Emulator:
    """[Learn a simulator's outputs over the whole prior](emulator.md), in `budget` runs.

    No data are needed. The emulator predicts the outputs at any parameters, and says which
    parameters matter. Ctrl-C returns the emulator of the runs so far.

    Raises:
        SimulationError: Too few runs succeed, or the machinery that runs them is broken.
        StoreError: The store cannot be used, as when it was made for another prior.

    Examples:
        >>> emulator = bayesabc.emulate(simulate, {"rate": (0, 1), "size": (10, 50)}, 300)
        >>> emulator.sobol()
    """
    fewest = max(fewest_successes(Prior(call.prior).dimension), FEWEST_RUNS)
    asked = InferCall(**values_of(EmulateCall, call), observed=NO_DATA, initial_design=fewest)
    return conducted(asked, "Fitting the emulator.", lambda campaign, *_: emulator_of(campaign))


def emulator_of(campaign: Campaign) -> Emulator:
    return Emulator(campaign.problem.prior, campaign.record())
