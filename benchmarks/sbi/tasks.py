"""Eight simulators and their priors, written from the benchmark's published definitions."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, linalg, special, stats

from bayesabc import JointPrior
from bayesabc._arrays import Array


@dataclass(frozen=True)
class Task:
    marginals: list[Any] | JointPrior
    model: Callable[[Array, np.random.Generator], Array]

    @property
    def prior(self) -> dict[str, Any] | JointPrior:
        if isinstance(self.marginals, JointPrior):
            return self.marginals
        return {f"theta{index}": marginal for index, marginal in enumerate(self.marginals)}

    def simulate(self, params: dict[str, float], rng: np.random.Generator) -> Array:
        return self.model(np.array(list(params.values())), rng)


def sir(theta: Array, rng: np.random.Generator) -> Array:
    contact, recovery = theta

    def change(logs: Array, _: float) -> list[float]:
        susceptible, infected = np.exp(logs)
        return [-contact * infected, contact * susceptible - recovery]

    logs = integrate.odeint(change, np.log([1 - 1e-6, 1e-6]), 17.0 * np.arange(10))
    return rng.binomial(1000, np.exp(logs[:, 1]).clip(0, 1))


def lotka_volterra(theta: Array, rng: np.random.Generator) -> Array:
    alpha, beta, gamma, delta = theta

    def change(logs: Array, _: float) -> list[float]:
        prey, predators = np.exp(logs)
        return [alpha - beta * predators, delta * prey - gamma]

    logs = integrate.odeint(change, np.log([30, 1]), 2.1 * np.arange(10), mxstep=5000)
    return rng.lognormal(np.log(np.exp(logs.T.ravel()).clip(1e-10, 1e4)), 0.1)


def gaussian_linear(theta: Array, rng: np.random.Generator) -> Array:
    return rng.normal(theta, np.sqrt(0.1))


def gaussian_mixture(theta: Array, rng: np.random.Generator) -> Array:
    return rng.normal(theta, rng.choice([1.0, 0.1]))


def two_moons(theta: Array, rng: np.random.Generator) -> Array:
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2), rng.normal(0.1, 0.01)
    shift = np.array([-abs(theta.sum()), theta[1] - theta[0]]) / np.sqrt(2)
    return shift + np.array([radius * np.cos(angle) + 0.25, radius * np.sin(angle)])


def slcp(theta: Array, rng: np.random.Generator) -> Array:
    correlation, (first, second) = np.tanh(theta[4]), rng.standard_normal((2, 4))
    shocks = np.column_stack([first, correlation * first + np.sqrt(1 - correlation**2) * second])
    return (theta[:2] + theta[2:4] ** 2 * shocks).ravel()


def bernoulli_glm(design: Array) -> Task:
    """Its prior ties neighbouring coefficients of the filter together."""
    difference = np.eye(9) - np.eye(9, k=-1)
    root = difference @ difference + np.diag(np.sqrt(np.arange(9) / 9))
    prior = stats.multivariate_normal(cov=np.linalg.inv(linalg.block_diag(0.5, root.T @ root)))

    def model(theta: Array, rng: np.random.Generator) -> Array:
        return (rng.random(len(design)) < special.expit(design @ theta)) @ design

    names = [f"theta{index}" for index in range(10)]
    return Task(JointPrior(names, prior.logpdf, lambda n, rng: prior.rvs(n, rng)), model)


def published(name: str, observation: int, data: Path) -> tuple[Array, Array]:
    """The observed summaries, and draws of the reference posterior."""
    folder = data / name / str(observation)
    observed = pd.read_csv(folder / "observation.csv").to_numpy()[0]
    return observed, pd.read_csv(folder / "reference_posterior_samples.csv.bz2").to_numpy()


def load(name: str, data: Path) -> Task:
    if name == "bernoulli_glm":
        return bernoulli_glm(np.loadtxt(data / name / "design_matrix.csv", delimiter=","))
    return TASKS[name]


TASKS = {
    "sir": Task([stats.lognorm(0.5, scale=0.4), stats.lognorm(0.2, scale=1 / 8)], sir),
    "lotka_volterra": Task(
        [stats.lognorm(0.5, scale=np.exp(centre)) for centre in (-0.125, -3, -0.125, -3)],
        lotka_volterra,
    ),
    "gaussian_linear": Task([stats.norm(0, np.sqrt(0.1))] * 10, gaussian_linear),
    "gaussian_linear_uniform": Task([(-1, 1)] * 10, gaussian_linear),
    "gaussian_mixture": Task([(-10, 10)] * 2, gaussian_mixture),
    "two_moons": Task([(-1, 1)] * 2, two_moons),
    "slcp": Task([(-3, 3)] * 5, slcp),
}
NAMES = (*TASKS, "bernoulli_glm")
