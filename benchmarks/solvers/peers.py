"""Other methods, at equal runs. Each takes a `Trial`, and returns draws of all the parameters.

They work in the parameters' normal scores under the prior, where it has no bounds. Those that
cannot estimate the size of the error are given its exact posterior.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.noise import LogNormal
from benchmarks.solvers.case import Case
from benchmarks.solvers.reference import DRAWS, Reference

ASSIMILATIONS = 5  # the default of iterative_ensemble_smoother
FURTHEST = 5.0  # in normal scores
DIFFERENCE = 1e-4
FAILED = 1e6  # each residual of a run that failed
SEARCH_SHARE = 0.4  # of the budget: the most that PyVBMC's start may cost


@dataclass
class Trial:
    """A case as a peer sees it, with a count of what it spends."""

    case: Case
    reference: Reference
    budget: int
    rng: np.random.Generator
    runs: int = 0
    rounds: int = 0
    """Of at most the case's batch."""

    @property
    def dimension(self) -> int:
        """The solver's own parameters."""
        return len(self.case.prior) - isinstance(self.case.noise.sd, str)

    def values(self, scores: Array) -> Array:
        return self.case.model.from_unit(special.ndtr(scores.clip(-FURTHEST, FURTHEST)))

    def outputs(self, scores: Array) -> Array:
        self.runs += len(scores)
        self.rounds += math.ceil(len(scores) / self.case.batch)
        padded = np.pad(scores, [(0, 0), (0, len(self.case.prior) - scores.shape[1])])
        names = list(self.case.prior)[: self.dimension]
        rows = [dict(zip(names, row, strict=False)) for row in self.values(padded)]
        return np.array([self.case.simulate(row, self.rng).ravel() for row in rows])

    def residuals(self, scores: Array) -> Array:
        noise = self.case.noise
        scale = np.log if isinstance(noise, LogNormal) else np.asarray
        sds = self.reference.means[-1] if isinstance(noise.sd, str) else noise.sd
        with np.errstate(all="ignore"):
            return (scale(self.outputs(scores)) - scale(self.case.observed.ravel())) / sds

    def normal_draws(self, mean: Array, covariance: Array) -> Array:
        scores = np.zeros((DRAWS, len(self.case.prior)))
        scores[:, : self.dimension] = self.rng.multivariate_normal(mean, covariance, DRAWS)
        draws = self.values(scores)
        for column in range(self.dimension, draws.shape[1]):
            moments = self.reference.means[column], self.reference.sds[column]
            draws[:, column] = np.abs(self.rng.normal(*moments, DRAWS))
        return draws


def es_mda(trial: Trial) -> Array:
    """Equinor's smoother. A normal is fitted to its ensemble, which is too small to bin."""
    from iterative_ensemble_smoother import ESMDA

    count = trial.case.observed.size
    smoother = ESMDA(np.ones(count), np.zeros(count), ASSIMILATIONS, trial.rng)
    scores = trial.rng.standard_normal((trial.budget // ASSIMILATIONS, trial.dimension))
    size = len(scores)
    for _ in range(ASSIMILATIONS):
        residuals = trial.residuals(scores)
        done = np.isfinite(residuals).all(axis=1)
        smoother.prepare_assimilation(Y=residuals[done].T)
        scores = smoother.assimilate_batch(X=scores[done].T).T
        moments = scores.mean(axis=0), np.cov(scores.T)
        scores = np.vstack([scores, trial.rng.multivariate_normal(*moments, size - len(scores))])
    return trial.normal_draws(*moments)


def least_squares(trial: Trial) -> Array:
    """DFO-LS, and a Laplace approximation. It starts again from the prior while runs are left."""
    return trial.normal_draws(*_laplace(trial, trial.budget, restarts=True))


def _laplace(trial: Trial, budget: int, restarts: bool) -> tuple[Array, Array]:
    import dfols

    def residuals(scores: Array) -> Array:
        gaps = np.nan_to_num(trial.residuals(scores[None])[0], nan=FAILED).clip(-FAILED, FAILED)
        tried.append((gaps @ gaps + scores @ scores, scores.copy()))
        return np.append(gaps, scores)

    dimension, tried = trial.dimension, []
    start, bounds = np.zeros(dimension), np.outer([-FURTHEST, FURTHEST], np.ones(dimension))
    while (left := budget - trial.runs - dimension - 1) > dimension + 1:
        with suppress(np.linalg.LinAlgError):
            dfols.solve(
                residuals, start, bounds=tuple(bounds), maxfun=left, rhobeg=0.3, rhoend=1e-4
            )
        start = trial.rng.standard_normal(dimension)
        if not restarts:
            break
    best = min(tried, key=lambda pair: pair[0])[1]
    around = trial.residuals(best + DIFFERENCE * np.eye(dimension + 1, dimension, k=-1))
    slopes = np.nan_to_num(around[1:] - around[0], posinf=0, neginf=0) / DIFFERENCE
    return best, np.linalg.inv(slopes @ slopes.T + np.eye(dimension))


def pyvbmc(trial: Trial) -> Array:
    """From the least-squares fit, with its Laplace approximation as the plausible box."""
    from pyvbmc import VBMC

    case = trial.case
    best, covariance = _laplace(trial, int(SEARCH_SHARE * trial.budget), restarts=False)
    start, widths = case.scores_of(trial.reference.means), np.full(len(case.prior), 0.05)
    start[: len(best)], widths[: len(best)] = best, np.sqrt(np.diag(covariance))

    def log_joint(scores: Array) -> float:
        scores = np.atleast_2d(scores)
        with np.errstate(all="ignore"):
            logs = case.log_densities(trial.outputs(scores), trial.values(scores)).sum()
        return float(np.nan_to_num(logs, nan=-FAILED).clip(-FAILED) - (scores**2).sum() / 2)

    np.random.seed(trial.rng.integers(2**31))  # noqa: NPY002  (it draws from the global stream)
    unbounded = np.full(len(start), np.inf)
    options = {"display": "off", "max_fun_evals": trial.budget - trial.runs}
    method = VBMC(log_joint, start, -unbounded, unbounded, start - widths, start + widths, options)
    return trial.values(method.optimize()[0].sample(DRAWS)[0])


PEERS = {method.__name__: method for method in (es_mda, least_squares, pyvbmc)}
