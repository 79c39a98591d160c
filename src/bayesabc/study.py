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
    """Chooses simulations and learns from their results. It runs nothing itself.

    >>> study = Study({"rate": (0, 10)}, store="run.db", seed=1)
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
        """A row for each finished run: id, the parameters, discrepancy, status, seconds, error."""
        return self._campaign.record().table(self._campaign.parameters)

    @property
    def outputs(self) -> Mapping[int, Any]:
        """All that the simulator returned, by the run's id."""
        return RunOutputs(self._campaign.record())

    def ask(self, n: int = 1) -> list[Trial]:
        """The next `n` simulations to run, chosen to complement any that are still pending."""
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
        """Record a trial's output, or with `error`, why it has none.

        NaN and infinity count as failures. A value of the wrong shape raises, and the trial stays
        pending. Telling the same result again does nothing.
        """
        if (value is None) == (error is None):
            raise ValueError("Pass either `value`, the result, or `error`, why there is none.")
        id, timed_out = whole_number("id", id, 0), flag("timed_out", timed_out)
        self._campaign.tell(id, value, error, seconds, timed_out)

    def retry(self, ids: Iterable[int] | int | None = None) -> list[Trial]:
        """Make failed runs pending again: those with these ids, or else all. Returns their trials.

        They no longer count as evidence, nor against the budget. The next `infer` on the store
        runs them first, with the same seeds; or run them yourself, and `tell`.
        """
        return retry(self._campaign, ids)

    def add(self, params: Mapping[str, float], value: Any, *, seconds: float | None = None) -> int:
        """Record a simulation that was made elsewhere, and return its id."""
        return self._campaign.add(params, value, seconds)

    def result(
        self, threshold: float | None = None, *, surrogate: str | None = None, warn: bool = True
    ) -> Result:
        """The posterior from the simulations so far, at the study's settings or at others.

        `warn=False` leaves an unreached threshold and failed runs to `Result.diagnose`.
        """
        threshold = checked_threshold(threshold, self._campaign.outputs)
        if surrogate is not None:
            check_surrogate(surrogate, self._campaign.outputs)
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
) -> Study:
    """The study in a store. No simulator is needed.

    A store holds no functions. If the study had a `summarise`, a custom `distance`, a `constraint`,
    or a `prior` that is not made of SciPy's named distributions, pass it again; until then,
    whatever needs it raises an error that says so.
    """
    database = Database(store)
    stored = database.open()
    supplied = {
        "prior": prior,
        "distance": distance,
        "constraint": constraint,
        "summarise": summarise,
    }
    problem = settings.stored_problem(stored, supplied, database.path)
    # An option that is newer than the store keeps its default.
    options = {f.name: stored[f.name] for f in fields(ModelOptions) if f.name in stored}
    return Study(**problem, **options, store=database.path)
