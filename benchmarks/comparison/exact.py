"""The log evidence of a model whose likelihood is known, or has an unbiased estimate."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models import abakaliki, households, load, lynx_hare, queue, recapture
from benchmarks.models.importance import _tempered
from benchmarks.models.model import Model

ROUNDS, PILOT_DRAWS, DRAWS, DEGREES = 12, 4000, 100_000, 5
NOISY_DRAWS = 4000  # where each takes a particle filter
PRIOR_DRAWS = 20_000
HALF_LOG_TAU = np.log(2 * np.pi) / 2


def log_evidence(model: Model, posterior: Array | None = None) -> tuple[float, float]:
    """The value and its standard error, by importance sampling over the prior's normal scores.

    The proposal is a Student law. It is fitted to `posterior` draws, or else adapted in rounds.
    """
    rng, dimension = np.random.default_rng(0), len(model.prior)

    def weighed(centre: Array, shape: Array, count: int) -> tuple[Array, Array]:
        proposal = stats.multivariate_t(centre, shape, df=DEGREES)
        scores = proposal.rvs(count, random_state=rng).reshape(count, dimension)
        points = model.from_unit(special.ndtr(scores.clip(-6, 6)))
        with np.errstate(divide="ignore", invalid="ignore"):
            if model.log_likelihood is None:
                logs = model.estimate_log_likelihood(points, rng)
            else:
                logs = model.log_likelihood(points)
        logs = logs + stats.norm.logpdf(scores).sum(axis=1) - proposal.logpdf(scores)
        return scores, np.where(model.allows(points), logs, -np.inf)

    if posterior is None:
        centre, shape = np.zeros(dimension), np.eye(dimension)
        for _ in range(ROUNDS):
            scores, logs = weighed(centre, shape, PILOT_DRAWS)
            weights = _tempered(logs)
            centre, shape = weights @ scores, np.cov(scores.T, aweights=weights)
    else:
        scores = _normal_scores(model, posterior)
        centre, shape = scores.mean(axis=0), np.cov(scores.T)
    _, logs = weighed(centre, shape, NOISY_DRAWS if model.log_likelihood is None else DRAWS)
    allowed = model.allows(model.from_unit(rng.random((PRIOR_DRAWS, dimension)))).mean()
    error = np.sqrt((special.softmax(logs) ** 2).sum() - 1 / len(logs))
    return float(special.logsumexp(logs) - np.log(len(logs) * allowed)), float(error)


def _normal_scores(model: Model, points: Array) -> Array:
    scores = np.linspace(-5, 5, 1001)
    quantiles = model.from_unit(np.tile(special.ndtr(scores)[:, None], len(model.prior)))
    pairs = zip(points.T, quantiles.T, strict=True)
    return np.column_stack([np.interp(values, known, scores) for values, known in pairs])


def normalised(name: str) -> Model:
    """A model of `benchmarks.models`, with the constant that its likelihood leaves out."""
    model = load(name)
    constant = _missing_constant(name, model.observed)
    if (exact := model.log_likelihood) is not None:
        return replace(model, log_likelihood=lambda points: exact(points) + constant)
    estimate = model.estimate_log_likelihood
    return replace(model, estimate_log_likelihood=lambda *given: estimate(*given) + constant)


def _missing_constant(name: str, observed: Array) -> float:
    match name:
        case "households":
            return sum(map(_log_multinomial, households.TABLE))
        case "recapture":
            cohorts = np.split(observed, np.cumsum(recapture.SPANS)[:-1])
            return sum(_log_multinomial([*c, recapture.RELEASED - c.sum()]) for c in cohorts)
        case "lynx_hare":
            return -(np.log(lynx_hare.NOISE * observed) + HALF_LOG_TAU).sum()
        case "pharmacokinetics":
            return -(np.log(observed) + HALF_LOG_TAU).sum()
        case "queue":
            return -(np.log(queue.BANDWIDTHS) + HALF_LOG_TAU).sum()
        case "abakaliki":
            return -np.log(2 * abakaliki.SLACK_DAYS)
        case "outbreak" | "wright_fisher":
            return 0.0
    raise ValueError(f"The model {name!r} has no known likelihood.")


def _log_multinomial(counts: Array) -> float:
    return special.gammaln(np.sum(counts) + 1) - special.gammaln(np.add(counts, 1)).sum()
