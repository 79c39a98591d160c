"""From the arguments of `Study` to a campaign: a new one, or the one in a store."""

import secrets
from dataclasses import asdict

from bayesabc.acquisition import designer
from bayesabc.campaign.campaign import Campaign, model_of
from bayesabc.campaign.options import StudyCall
from bayesabc.problem.arguments import whole_number
from bayesabc.problem.definition import Problem
from bayesabc.storage import settings
from bayesabc.storage.database import Database, StoreError
from bayesabc.storage.ledger import Ledger


def open_campaign(call: StudyCall) -> Campaign:
    """What cannot work fails before a file is made."""
    problem = Problem.of(call.prior, call)
    options = call.checked(problem)
    given = None if call.seed is None else whole_number("seed", call.seed, 0)
    seed = secrets.randbits(32) if given is None else given
    if problem.has_prior:
        designer(model_of(problem, options), options.acquisition)
        problem.prior.design(options.design_size(len(problem.names)), seed)
    if call.store is None:
        return Campaign(problem, options, seed, Ledger(problem.names, None))

    database = Database(call.store)
    stored = database.open(lambda: settings.describe(problem, seed) | asdict(options))
    settings.check_problem(problem, stored, database.path)
    if given not in (None, stored["seed"]):
        raise StoreError(
            f"`seed` is {given}, but the store {database.path} was made with {stored['seed']}. "
            "Pass that seed or none, or use a new store."
        )
    ledger = Ledger(problem.names, database)
    if problem.outputs.can_measure:
        settings.check_distance(problem.outputs, ledger.finished.values(), database.path)
    return Campaign(problem, options, stored["seed"], ledger)
