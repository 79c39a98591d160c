"""Small problems and independent computations that the tests share."""

import time

import numpy as np
import psutil
from scipy import stats

import bayesabc
from bayesabc.gp.kernels import KERNELS
from bayesabc.gp.prior import ProcessPrior
from bayesabc.gp.process import GaussianProcess
from bayesabc.gp.stationary import stationary_family
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.surrogates.belief import Method

SQUARE = {"a": (-3, 3), "b": (-3, 3)}


def bowl(params, rng):
    """N(6 + Σθ², 1), whose ABC posterior is proportional to Φ(ε − 6 − Σθ²)."""
    return 6 + sum(params[name] ** 2 for name in sorted(params)) + rng.normal()


def quick(simulate=bowl, prior=SQUARE, budget=30, **options):
    defaults = {"workers": 1, "batch_size": 10, "seed": 1, "progress": False}
    return bayesabc.infer(simulate, prior, budget, **defaults | options)


def space_filling(simulate, prior, size, seed=1, **options):
    """A result with no adaptive design, which takes one GP fit."""
    return quick(simulate, prior, size, initial_design=size, batch_size=1, seed=seed, **options)


def play(study, simulate, size):
    for trial in study.ask(size):
        study.tell(trial.id, simulate(trial.params, np.random.default_rng(trial.seed)))


def codes(result):
    return {finding.code for finding in result.diagnose()}


def random_process(seed, dimension=2, size=25, kernel="squared_exponential"):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (size, dimension))
    values = np.sin(3 * points).sum(axis=1) + 0.2 * rng.standard_normal(size)
    psi = np.log([*rng.uniform(0.3, 1, dimension), 0.8**0.5, 0.05**0.5])
    return conditioned(
        ProcessPrior(stationary_family(KERNELS[kernel], dimension), psi), points, values
    ), values


def conditioned(field, points, values):
    return GaussianProcess.condition(field, field.sites(points), values)


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def marginal_error(draws, exact):
    """The total variation between marginals on 14 bins, averaged over the parameters."""
    errors = []
    for ours, theirs in zip(np.asarray(draws).T, np.asarray(exact).T, strict=True):
        edges = [-np.inf, *np.linspace(*np.quantile(theirs, [0.005, 0.995]), 13), np.inf]
        first, second = (np.histogram(side, edges)[0] / len(side) for side in (ours, theirs))
        errors.append(np.abs(first - second).sum() / 2)
    return np.mean(errors)


def random_belief(seed, dimension=2, size=15, prior=None, threshold=6.0, kernel="matern52"):
    rng = np.random.default_rng(seed)
    prior = Prior(prior or {f"x{i}": (-1, 1) for i in range(dimension)})
    points = prior.draw(size, rng)
    values = 6 + 4 * (points**2).sum(axis=1) + 2 * np.sin(4 * points[:, 0]) + rng.normal(size=size)
    model = Method(prior, "global", KERNELS[kernel])
    return model.fit(RunTable(points, values), threshold)


def differences(function, points, step=1e-5):
    """Central differences (n, p) of a function that maps each row to a number."""
    shifts = step * np.eye(points.shape[1])
    return np.column_stack([function(points + s) - function(points - s) for s in shifts]) / 2 / step


def ks_distance(draws, grid, log_density):
    """The Kolmogorov distance of draws from a density tabulated on an even grid."""
    cumulative = np.cumsum(np.exp(log_density - log_density.max()))
    return stats.kstest(draws, lambda x: np.interp(x, grid, cumulative / cumulative[-1])).statistic
