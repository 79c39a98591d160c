"""Where the simulator fails.

A failed run matches no data, so the chance of success multiplies the likelihood. Without it the GP
would stay unsure where runs fail, and the design would return there for ever. The chance is a
probit regression on one of several sets of features, from a plane to a short-range GP, and from a
gentle slope to a sharp edge. The one that predicts held-out runs best is used.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Mask
from bayesabc.gp.features import Features
from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.probit import ProbitFit, fit_probit
from bayesabc.gp.tuning import REVIEW_GROWTH
from bayesabc.problem.limits import MOST_PARAMETERS

EVIDENCE_NEEDED = 5.5  # gain in leave-one-out log score over failing at random
SIMPLER_WINS_BY = 1.5  # the gain in that score for which a less simple form is not worth taking
MOST_PIVOTS = 80  # half from each outcome; more would follow a finer edge, at the cube of the cost
SPARE_AXES = 10  # for the sizes of errors
MOST_TELLING, FALSE_PATTERNS = 6, 0.01
INTERCEPT_SD = 2.0  # of the model in which runs fail at random

# (degree of the polynomial, length scale of the kernel, sd of the coefficients), simplest first
FORMS = [
    *product([1, 2], [0.0], [1.0, 5.0, 40.0, 400.0]),
    *product([1], [1.0, 0.4, 0.15], [2.0, 12.0]),
]


@dataclass(frozen=True)
class _FailureTerms:
    degree: int
    smooth: Features | None
    scale: float

    def __call__(self, points: Array) -> Array:
        columns = [np.ones((len(points), 1)), points]
        if self.degree == 2:
            first, second = np.triu_indices(points.shape[1])
            columns.append(points[:, first] * points[:, second])
        if self.smooth is not None:
            columns.append(self.smooth(points))
        return self.scale * np.hstack(columns)


@dataclass(frozen=True)
class SuccessModel:
    terms: Callable[[Array], Array]
    fit: ProbitFit

    def log_chance(self, points: Array) -> Array:
        terms = self.terms(points)
        variances = ((terms @ self.fit.factor) ** 2).sum(axis=1)
        return np.asarray(special.log_ndtr(terms @ self.fit.mean / np.sqrt(1 + variances)))

    def scores(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Posterior draws (count, n) of the probit of the chance."""
        normals = rng.standard_normal((count, len(self.fit.mean)))
        return np.asarray((self.fit.mean + normals @ self.fit.factor.T) @ self.terms(points).T)


def learn_failures(
    points: Array, succeeded: Mask, earlier: dict[str, float] | None = None
) -> tuple[SuccessModel | None, dict[str, float] | None]:
    """The model, or None if failures do not depend on the parameters; and its memory.

    Given that as `earlier`, the next call tries only the same form, until the runs have grown.
    """
    if min(succeeded.sum(), (~succeeded).sum()) < 2:
        return None, None
    if points.shape[1] > MOST_PARAMETERS + SPARE_AXES:
        return _along_telling_axes(points, succeeded)
    if earlier is not None and len(points) < earlier["review"]:
        tried, review = [int(earlier["form"])], earlier["review"]
    else:
        tried, review = list(range(len(FORMS))), REVIEW_GROWTH * len(points)
    models = [_fitted(points, succeeded, *FORMS[form]) for form in tried]
    scores = np.array([model.fit.leave_one_out_score for model in models])
    simplest = int(np.argmax(scores > scores.max() - SIMPLER_WINS_BY))
    at_random = fit_probit(np.full((len(points), 1), INTERCEPT_SD), succeeded)
    has_pattern = scores[simplest] > at_random.leave_one_out_score + EVIDENCE_NEEDED
    memory = {"review": review, "form": tried[simplest]}
    return (models[simplest] if has_pattern else None), memory


def _along_telling_axes(points: Array, succeeded: Mask) -> tuple[SuccessModel | None, None]:
    """Of many coordinates, the few whose values or squares differ most where runs fail. With so
    many to choose from, chance alone would give some, so the bar rises with their number."""
    centred = points - points.mean(axis=0)
    columns = np.stack([centred, centred**2 - centred.var(axis=0)])
    outcomes = (succeeded - succeeded.mean()) / np.sqrt(len(points) * succeeded.var())
    scores = np.abs(outcomes @ columns / (columns.std(axis=1) + 1e-300)).max(axis=0)
    axes = np.argsort(-scores, kind="stable")[:MOST_TELLING]
    axes = axes[scores[axes] > -special.ndtri(FALSE_PATTERNS / (4 * len(scores)))]
    if not len(axes) or (model := learn_failures(points[:, axes], succeeded)[0]) is None:
        return None, None
    return SuccessModel(lambda at: model.terms(at[:, axes]), model.fit), None


def _fitted(points: Array, succeeded: Mask, degree: int, length: float, sd: float) -> SuccessModel:
    smooth = None
    if length:
        lengths = np.full(points.shape[1], length * np.sqrt(points.shape[1] / 2))
        sides = [
            points[side][spaced(side.sum(), MOST_PIVOTS // 2)] for side in (succeeded, ~succeeded)
        ]
        smooth = Features.spanning(KERNELS["matern52"], lengths, np.vstack(sides))
    terms = _FailureTerms(degree, smooth, sd)
    return SuccessModel(terms, fit_probit(terms(points), succeeded))
