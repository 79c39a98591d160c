"""A Cormack–Jolly–Seber study of marked birds, with transients; a reconstruction.

Each of four years, 30 newly marked birds are released. Only residents can be caught again. The data
are the raw counts of first recaptures, by year of release and by years since, up to the fifth year.
"""

from functools import partial

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

RELEASED, YEARS = 30, 4
PRIOR = {"survival": (0.0, 1.0), "capture": (0.0, 1.0), "residents": (0.0, 1.0)}
TRUTH = {"survival": 0.65, "capture": 0.45, "residents": 0.7}
SPANS = range(YEARS, 0, -1)  # the years left in which to catch each cohort


def _chances(points: Array, span: int) -> Array:
    """Of a first recapture after 1 to `span` years, and lastly of none: (n, span + 1)."""
    survival, capture, residents = points.T[..., None]
    caught = residents * survival * capture * (survival * (1 - capture)) ** np.arange(span)
    return np.column_stack([caught, 1 - caught.sum(axis=1)])


def simulate(params: Params, rng: np.random.Generator) -> Array:
    chances = _chances(np.array([[params[name] for name in PRIOR]]), YEARS)[0]
    # Recaptures that would come after the study has ended go unseen.
    counts = [rng.multinomial(RELEASED, chances)[:span] for span in SPANS]
    return np.concatenate(counts).astype(float)


def log_likelihood(observed: Array, points: Array) -> Array:
    """Up to the multinomial coefficients."""
    logs = np.zeros(len(points))
    for caught in np.split(observed, np.cumsum(SPANS)[:-1]):
        counts = np.append(caught, RELEASED - caught.sum())
        logs += special.xlogy(counts, _chances(points, len(caught))).sum(axis=1)
    return logs


def build() -> Model:
    observed = observation("recapture", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("recapture", "mark-recapture", PRIOR, simulate, observed, log_likelihood=exact)
