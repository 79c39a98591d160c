"""From the arguments of `Study` to a campaign: a new one, or the one in a store."""

import secrets
from dataclasses import asdict

from bayesabc.acquisition import method_for_design
from bayesabc.campaign.campaign import Campaign, method_of
from bayesabc.campaign.options import ModelOptions, StudyCall
from bayesabc.campaign.reuse import EarlierStore, add_reused
from bayesabc.findings import warn_before_running
from bayesabc.problem.arguments import whole_number
from bayesabc.problem.definition import Problem
from bayesabc.problem.record import Simulation
from bayesabc.storage import settings
from bayesabc.storage.database import Database, StoreError
from bayesabc.storage.ledger import Ledger


def open_campaign(call: StudyCall) -> Campaign:
    """What cannot work fails before a file is made."""
    problem = Problem.of(call.prior, call)
    options = call.checked(problem)
    given = None if call.seed is None else whole_number("seed", call.seed, 0)
    seed = secrets.randbits(32) if given is None else given
    database = None if call.store is None else Database(call.store)
    is_new = database is None or not database.path.exists()
    if problem.has_prior:
        if is_new:  # a store that holds such a prior must still open
            problem.prior.check_representable()
        method_for_design(method_of(problem, options), options.acquisition)
        problem.prior.design(options.design_size(len(problem.parameters.varied)), seed)

    reused = _runs_to_reuse(call, problem, []) if is_new else []
    if database is None:
        campaign = Campaign(problem, options, seed, Ledger(problem.names, None))
    else:
        campaign = _in_store(database, problem, options, seed, seed_was_given=given is not None)
    if not is_new:
        reused = _runs_to_reuse(call, problem, list(campaign.ledger.finished.values()))
    if reused:
        add_reused(campaign.ledger, reused)
    return campaign


def _in_store(
    database: Database, problem: Problem, options: ModelOptions, seed: int, seed_was_given: bool
) -> Campaign:
    stored = database.open(lambda: settings.describe(problem, seed) | asdict(options))
    settings.adopt(problem, stored, database.path)
    if seed_was_given and seed != stored["seed"]:
        raise StoreError(
            f"`seed` is {seed}, but the store {database.path} was made with {stored['seed']}. "
            "Pass that seed or none, or use a new store."
        )
    ledger = Ledger(problem.names, database)
    settings.check_functions(problem.outputs, ledger.finished.values(), database.path)
    return Campaign(problem, options, stored["seed"], ledger)


def _runs_to_reuse(call: StudyCall, problem: Problem, known: list[Simulation]) -> list[Simulation]:
    if call.reuse is None:
        return []
    path = Database(call.reuse, "reuse").path
    if call.store is not None and path.resolve() == Database(call.store).path.resolve():
        raise StoreError(
            f"`reuse` and `store` are both {path}. Give `store` a new name, such as "
            f'"{path.stem}-2{path.suffix}".'
        )
    has_reused = any(run.origin == "reused" for run in known)
    if has_reused and not path.exists():
        return []  # its runs were copied, so it may be deleted
    earlier = EarlierStore.read(path, problem)
    runs = earlier.usable(problem, known)
    if not runs and not has_reused:
        warn_before_running(f"{path} holds no further run within this prior, so none is reused.")
    return runs
