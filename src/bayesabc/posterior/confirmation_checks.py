"""Do real runs bear the posterior out? If not, nothing else that is said of it matters."""

from collections.abc import Iterator

import numpy as np

from bayesabc.findings import Finding, some_of
from bayesabc.sampling.population import Population
from bayesabc.sampling.weights import plausible_fall
from bayesabc.surrogates.protocol import Surrogate
from bayesabc.surrogates.review import Review

MOST_DRAWS = 1000
MOST_PERSISTENCE = 0.8  # after five moves
ADVICE = (
    "Do not rely on it yet. Raise the budget and run again with the same `store`, which keeps "
    "these runs. A narrower prior, or fewer parameters, also shortens the search."
)
ADVICE_AFTER_REFIT = (
    "Do not rely on it yet. These runs were chosen for other data or another `noise`, and do not "
    "cover this posterior. To add runs where they are needed, call `infer` with the new settings, "
    "a new `store`, and `reuse` set to the old one."
)


def check_confirmed(surrogate: Surrogate, review: Review, is_refit: bool) -> Iterator[Finding]:
    """At most one finding."""
    prior, points = review.prior, review.run_table.all_points
    unvaried = [n for n in prior.parameters.varied if np.ptp(points[:, prior.axis_of(n)]) == 0]
    if unvaried:
        yield Finding(
            "posterior_unconfirmed",
            f"No run varied {some_of(unvaried)}, so the runs cannot say what the data imply "
            "there. The posterior is a guess.",
            "Raise the budget, so that new runs are made.",
        )
    elif symptom := surrogate.contradiction(review) or (is_refit and _uncovered(surrogate, review)):
        message = f"Real runs do not confirm this posterior. {symptom}"
        yield Finding("posterior_unconfirmed", message, ADVICE_AFTER_REFIT if is_refit else ADVICE)


def check_mixing(population: Population) -> Iterator[Finding]:
    if population.persistence > MOST_PERSISTENCE:
        yield Finding(
            "posterior_unconfirmed",
            "The posterior is too thin and bent to sample, so its draws stay near the runs.",
            "Do not rely on it. Check that `noise` allows for the model's own error. A narrower "
            "prior, or fewer parameters, also helps.",
        )


def _uncovered(surrogate: Surrogate, review: Review) -> str | None:
    """Runs that were chosen for another posterior may leave this one to extrapolation."""
    prior = review.prior
    draws = prior.centred(review.draws()[:MOST_DRAWS])
    logs = surrogate.pointwise(draws).log_mean()
    runs = np.tile(draws[logs.argmax()], (len(review.run_table.points), 1))
    runs[:, prior.varied_axes] = review.run_table.points[:, prior.varied_axes]
    fall = np.median(logs) - surrogate.pointwise(runs).log_mean().max()
    return "No run lies within it." if fall > plausible_fall(len(prior.varied_axes)) else None
