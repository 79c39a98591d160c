"""Do real runs bear the posterior out? If not, nothing else that is said of it matters."""

from collections.abc import Iterator

import numpy as np

from bayesabc.findings import Finding
from bayesabc.surrogates.protocol import Surrogate
from bayesabc.surrogates.review import Review

ADVICE = (
    "Do not rely on it yet. Raise the budget and run again with the same `store`, which keeps "
    "these runs. A narrower prior, or fewer parameters, also shortens the search."
)


def check_confirmed(surrogate: Surrogate, review: Review) -> Iterator[Finding]:
    """At most one finding."""
    prior, points = review.prior, review.run_table.all_points
    unvaried = [n for n in prior.parameters.varied if np.ptp(points[:, prior.axis_of(n)]) == 0]
    if unvaried:
        names = ", ".join(f"`{name}`" for name in unvaried)
        yield Finding(
            "posterior_unconfirmed",
            f"No run varied {names}, so the runs cannot say what the data imply there. The "
            "posterior is a guess.",
            "Raise the budget, so that new runs are made.",
        )
    elif symptom := surrogate.contradiction(review):
        message = f"Real runs do not confirm this posterior. {symptom}"
        yield Finding("posterior_unconfirmed", message, ADVICE)
