"""Each problem has a kind of noise that a Gaussian gets wrong, and a known posterior."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import ks_distance, marginal_error, quick

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")]
LINE = np.linspace(-3, 3, 3001)
SAMPLE = np.random.default_rng(0).normal(0, 1.5, 30)
RARE = np.array([0.3, 0.6, 1.0, 2.0])


def scale_mixture(a, rng):
    return [rng.normal(a, rng.choice([1.0, 0.1]))]


def sometimes_nothing(a, rng):
    return [rng.normal(10 + a, 0.7) if rng.random() < stats.norm.cdf(a) else 0.0]


# The simulator, the data, and the likelihood along the line.
PROBLEMS = {
    "an edge": (
        lambda a, rng: [a + rng.exponential(0.5)],
        [1.0],
        stats.expon.pdf(1 - LINE, 0, 0.5),
    ),
    "two humps": (
        lambda a, rng: [a + rng.choice([-1, 1]) + 0.1 * rng.normal()],
        [0.0],
        stats.norm.pdf(np.abs(LINE), 1, 0.1),
    ),
    "heavy tails": (
        lambda a, rng: a + 0.3 * rng.standard_t(2, 3),
        [0.4, 0.7, 2.5],
        stats.t.pdf([0.4, 0.7, 2.5], 2, LINE[:, None], 0.3).prod(axis=1),
    ),
    "a scale mixture": (
        scale_mixture,
        [0.5],
        stats.norm.pdf(LINE, 0.5, 1) + stats.norm.pdf(LINE, 0.5, 0.1),
    ),
    "small counts": (
        lambda a, rng: rng.poisson(RARE * np.exp(a)),
        [0, 1, 0, 2],
        stats.poisson.pmf([0, 1, 0, 2], RARE * np.exp(LINE[:, None])).prod(axis=1),
    ),
    "noise as the only signal": (
        lambda a, rng: rng.normal(0, np.exp(a), 30),
        SAMPLE,
        stats.norm.pdf(SAMPLE, 0, np.exp(LINE[:, None])).prod(axis=1),
    ),
    "two regimes": (
        sometimes_nothing,
        [9.5],
        stats.norm.cdf(LINE) * stats.norm.pdf(9.5, 10 + LINE, 0.7),
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_posterior_is_right(name):
    simulate, observed, likelihood = PROBLEMS[name]
    logs, distances = np.log(likelihood + 1e-300), []
    for seed in (1, 2, 3):
        options = {"observed": observed, "batch_size": 25, "seed": seed}
        result = quick(lambda p, rng: simulate(p["a"], rng), {"a": (-3, 3)}, 300, **options)
        assert result.surrogate == "summaries"
        distances.append(ks_distance(result.sample(3000)["a"], LINE, logs))
    # A few hundred runs leave the share of each of two humps unsure by 0.04.
    assert np.median(distances) < 0.14 < ks_distance(LINE, LINE, logs) / 1.4


def test_a_crescent_keeps_its_shape():
    def simulate(params, rng):
        angle, radius = rng.uniform(-np.pi / 2, np.pi / 2), rng.normal(1, 0.1)
        return [params["a"] + radius * np.cos(angle), params["b"] + radius * np.sin(angle)]

    draws = quick(simulate, budget=300, observed=[0, 0], batch_size=25).sample(3000)
    radii = np.hypot(draws["a"], draws["b"])
    assert_allclose(np.quantile(radii, [0.16, 0.5, 0.84]), [0.9, 1, 1.1], atol=0.05)
    assert (draws["a"] < 0.1).mean() > 0.97


def test_a_wave_that_comes_at_a_random_time_gives_its_size_and_width():
    """Without the view of curves by their moments, the error is above 0.2."""
    days, rng = np.arange(40), np.random.default_rng(0)

    def wave(params, rng):
        peak = rng.uniform(12, 28)
        return rng.poisson(params["size"] * stats.norm.pdf(days, peak, params["width"]))

    observed = wave({"size": 400, "width": 2.5}, rng)
    lows, highs = [280, 1.9, -1], [520, 3.1, 1]
    sizes, widths, delays = rng.uniform(lows, highs, (100_000, 3)).T[:, :, None]
    means = sizes * stats.norm.pdf(days, np.average(days, weights=observed) + delays, widths)
    weights = special.softmax(stats.poisson.logpmf(observed, means).sum(axis=1))
    exact = pd.DataFrame({"size": sizes[:, 0], "width": widths[:, 0]})
    exact = exact.sample(10_000, weights=weights, replace=True, random_state=0)
    prior = {"size": (100, 1000), "width": (1, 5)}
    results = [quick(wave, prior, 200, observed=observed, seed=seed) for seed in range(3)]
    assert np.median([marginal_error(result.sample(5000), exact) for result in results]) < 0.14
