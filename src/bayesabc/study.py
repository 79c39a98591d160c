"""Ask and tell: the inference, with the running of simulations left to the caller."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from bayesabc._signatures import method_taking
from bayesabc.campaign.campaign import Campaign
from bayesabc.campaign.opening import open_campaign
from bayesabc.campaign.options import ModelOptions, StudyCall
from bayesabc.campaign.retrying import retry, warn_of_streak
from bayesabc.noise.distribution import Noise
from bayesabc.problem.arguments import flag, whole_number
from bayesabc.problem.outputs import Distance
from bayesabc.problem.prior import Constraint, PriorSpec
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.problem.summariser import Summarise
from bayesabc.problem.trial import Trial
from bayesabc.result import Result
from bayesabc.storage import settings
from bayesabc.storage.database import Database
from bayesabc.surrogates import check_surrogate, checked_threshold


class Study:
    """Chooses simulations and learns from their results, but leaves running them to you.

    Use it where `infer` cannot start the runs, as with a job queue: `ask` for trials, run them, and
    `tell` their outputs. Its tables and counts include what other processes have told the same
    store.

    Attributes:
        names: The parameters, in the prior's order.
        seed: The seed that repeats the study.
        initial_design: How many successful runs are spread over the prior first.

    Examples:
        >>> study = Study({"rate": (0, 20)}, observed=[7, 11, 9], store="run.db", seed=1)
        >>> for trial in study.ask(10):
        ...     study.tell(trial.id, simulate(trial.params, np.random.default_rng(trial.seed)))
        >>> study.result().summary()
    """

    @method_taking(StudyCall)
    def __init__(self, call: StudyCall) -> None:
        """Start a study, or continue the one in `store`."""
        self._campaign = campaign = open_campaign(call)
        self.names, self.seed = campaign.names, campaign.seed
        self.initial_design = campaign.initial_design

    @property
    def successes(self) -> int:
        """How many finished simulations gave a usable result."""
        self._campaign.ledger.refresh()
        return self._campaign.successes

    @property
    def pending(self) -> list[Trial]:
        """The trials asked for and not yet told."""
        return self._campaign.pending

    @property
    def simulations(self) -> pd.DataFrame:
        """The table of finished runs, as in `Result.simulations`."""
        return self._campaign.record().table(self._campaign.parameters)

    @property
    def outputs(self) -> Mapping[int, Any]:
        """All that the simulator returned, as a mapping from each run's id to its output."""
        return RunOutputs(self._campaign.record())

    def ask(self, n: int = 1) -> list[Trial]:
        """The next runs to make, as a list of `Trial`s. They complement any that are still pending.

        Args:
            n: How many.
        """
        n = whole_number("n", n, 1)
        warn_of_streak(self._campaign)
        return self._campaign.ask(n)

    def tell(
        self,
        id: int,
        value: Any = None,
        *,
        error: str | None = None,
        seconds: float | None = None,
        timed_out: bool = False,
    ) -> None:
        """Record a trial's output, or why it has none.

        Telling the same result again does nothing. Another result for that trial, or an unknown id,
        raises an error.

        Args:
            id: The trial's id.
            value: What the simulator returned. NaN and infinity count as failures. A value of the
                wrong shape raises an error, and the trial stays pending.
            error: In place of `value`, why the run failed.
            seconds: How long the run took.
            timed_out: With `error`, whether the run was stopped for taking too long.
        """
        if (value is None) == (error is None):
            raise ValueError("Pass either `value`, the result, or `error`, why there is none.")
        id, timed_out = whole_number("id", id, 0), flag("timed_out", timed_out)
        self._campaign.tell(id, value, error, seconds, timed_out)

    def retry(self, ids: Iterable[int] | int | None = None) -> list[Trial]:
        """Make failed runs pending again, and return their trials.

        They no longer count as evidence, nor against the budget. The next `infer` on the store runs
        them first, with the same seeds; or run them yourself, and `tell`.

        Args:
            ids: Which runs. By default, all that failed.
        """
        return retry(self._campaign, ids)

    def add(self, params: Mapping[str, float], value: Any, *, seconds: float | None = None) -> int:
        """Record a simulation that was made elsewhere, and return its id.

        Args:
            params: The parameter values, by name.
            value: What the simulator returned.
            seconds: How long the run took.
        """
        return self._campaign.add(params, value, seconds)

    def result(
        self, threshold: float | None = None, *, surrogate: str | None = None, warn: bool = True
    ) -> Result:
        """Fit the runs so far, and return the `Result`.

        Args:
            threshold: In place of the study's own.
            surrogate: In place of the study's own.
            warn: False gives no warning of failed runs or of a threshold that no run reached.
                `Result.diagnose` still lists them.
        """
        threshold = checked_threshold(threshold, self._campaign.outputs)
        if surrogate is not None:
            check_surrogate(surrogate, self._campaign.outputs, self._campaign.parameters)
        return Result(self._campaign.fit(threshold, surrogate), warn)

    def __repr__(self) -> str:
        return str(self._campaign)


def campaign_of(study: Study) -> Campaign:
    """What stands behind a study, for the package's own use."""
    return study._campaign  # noqa: SLF001


def load(
    store: str | os.PathLike[str],
    *,
    prior: PriorSpec | None = None,
    distance: Distance | None = None,
    constraint: Constraint | None = None,
    summarise: Summarise | None = None,
    noise: Noise | None = None,
) -> Study:
    """Open the `Study` in a store. No simulator is needed.

    A store holds no functions, so pass again any that the study had. Until you do, whatever needs
    one raises an error that says so.

    Args:
        store: The file.
        prior: The study's prior, if it is not made of bounds, numbers and SciPy's named
            distributions.
        distance: The study's own, if it had one.
        constraint: The study's own, if it had one.
        summarise: The study's own, if it had one.
        noise: The study's own, if it had a `Custom` log likelihood.

    Examples:
        >>> result = bayesabc.load("run.db").result()
    """
    database = Database(store)
    stored = database.open()
    supplied = {
        "prior": prior,
        "distance": distance,
        "constraint": constraint,
        "summarise": summarise,
        "noise": noise,
    }
    problem = settings.stored_problem(stored, supplied, database.path)
    # An option that is newer than the store keeps its default.
    options = {f.name: stored[f.name] for f in fields(ModelOptions) if f.name in stored}
    return Study(**problem, **options, store=database.path)
