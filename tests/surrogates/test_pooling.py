"""Raw series and replicates, whose values share one law of noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats
from support import codes, marginal_error, quick, space_filling

from bayesabc.gp.additive import AdditiveBasis
from bayesabc.gp.kernels import KERNELS
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.summaries import framing
from bayesabc.surrogates.summaries.candidates import AUTOREGRESSION, CANDIDATES
from bayesabc.surrogates.summaries.curves import find_curves
from bayesabc.surrogates.summaries.pooling import by_pooling
from bayesabc.surrogates.summaries.pooling.cells import FADINGS, Lines
from bayesabc.surrogates.summaries.pooling.patterns import Smooth, find_patterns
from bayesabc.surrogates.summaries.pooling.selection import Clues

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

RUNS, TIMES = 150, np.linspace(0, 1, 40)
POINTS = np.random.default_rng(0).uniform(-1, 1, (RUNS + 1, 2))
SITES = AdditiveBasis(KERNELS["matern52"], POINTS[:-1], np.ones(RUNS))(POINTS[:-1])
A, B = POINTS.T[..., None]


def pooled(rows, series=1):
    labels, lines = [f"y[{k}]" for k in range(rows.shape[1])], np.arange(rows.shape[1])
    compared = ComparedValues(rows[:-1], rows[-1], labels, None, False, np.split(lines, series))
    return by_pooling(compared, find_curves(compared), SITES)


def test_the_past_of_each_value_is_as_a_loop_finds_it():
    values = np.random.default_rng(0).normal(size=(1, 14))
    past = np.array([*Lines((5, 4, 5)).past(values).values()])[:, 0]
    first, _, last = np.split(values[0], [5, 9])
    fading = [sum((1 - f) * f**k * last[2 - k] for k in range(3)) for f in FADINGS]
    assert_allclose(
        past[:, 12], [last[2], last[1], *fading, first[3], first[2], first[4], first[3]]
    )
    assert not past[:, [0, 5]].any()


@pytest.mark.parametrize(
    ("shape", "lengths"),
    [
        (np.sin(3 * TIMES), (40,)),
        (np.repeat([0.0, 2, -1, 1], 10), (10,) * 4),
        (np.tile([0.0, 2, -1, 1, -2], 8), (5,) * 8),
    ],
    ids=["smooth", "replicates along the lines", "replicates across them"],
)
def test_a_pattern_is_found_better_than_cell_by_cell(shape, lengths):
    values = A[:-1] * shape + np.random.default_rng(0).normal(size=(RUNS, 40))
    _, patterns = find_patterns(values, Smooth.of(SITES, np.ones(RUNS)), Lines(lengths), 5)
    plain = np.linalg.lstsq(A[:-1], values)[0][0]
    ours, theirs = (1 - np.corrcoef(one, shape)[0, 1] ** 2 for one in (patterns[0], plain))
    assert len(patterns) == 1
    assert ours < theirs / 2


def test_the_gain_of_a_statistic_is_its_mutual_information():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(4000, 2))
    statistics = np.hstack([rng.normal(points, [0.5, 1]), rng.normal(size=(4000, 1))])
    clues = Clues.of(statistics, points, np.ones(4000))
    assert clues.telling() == [0, 1]
    assert clues.gain([1], [0]) == pytest.approx(np.log(2) / 2, abs=0.03)


def lingering(rng):
    slopes = 0.45 + 0.45 * B[:, 0]
    return A + [signal.lfilter([1], [1, -s], rng.normal(size=200)) for s in slopes]


SIGNAL_IN_NOISE = {
    "scatter": lambda rng: rng.normal(A * TIMES, np.exp(B)),
    "link to the last": lingering,
    "share of zeros": lambda rng: rng.poisson(
        np.exp(A + 3) * (rng.random((RUNS + 1, 200)) > B / 3 + 0.4)
    ),
    "skewness": lambda rng: (
        A + np.sinh(np.arcsinh(rng.normal(size=(RUNS + 1, 200))) + B) - 1.35 * np.sinh(B)
    ),
}


@pytest.mark.parametrize("name", SIGNAL_IN_NOISE)
def test_a_parameter_that_acts_on_the_noise_alone_gets_its_statistic(name):
    view = pooled(SIGNAL_IN_NOISE[name](np.random.default_rng(0)).astype(float))
    [best, *_] = np.argsort(-np.abs(stats.spearmanr(B[:-1], view.summaries)[0][0, 1:]))
    assert len(view.labels) <= 8
    assert view.labels[best].startswith(name) or view.labels[best].startswith("spread")
    assert abs(stats.spearmanr(B[:-1, 0], view.summaries[:, best])[0]) > 0.9


def test_a_short_series_whose_noise_tells_nothing_is_left_as_it_is():
    assert pooled(np.random.default_rng(0).normal(A + B * TIMES, 0.3)) is None


def test_the_units_change_no_statistic_of_the_noise():
    rows = np.random.default_rng(0).lognormal(A * TIMES, np.exp(B) / 3)
    first, second = pooled(rows), pooled(1e-9 * rows)
    assert first.labels == second.labels
    assert_allclose(first.summaries[:, 0], second.summaries[:, 0], atol=1e-6)


def spoiled(rows, places, value):
    rows[places] = value
    return rows


UNTIDY = {
    "yes or no": lambda rng: rng.random((RUNS + 1, 80)) < special.expit(3 * A),
    "nearly all zero": lambda rng: rng.poisson(np.exp(3 * A - 7), (RUNS + 1, 80)),
    "nothing, as in the data": lambda rng: spoiled(
        rng.poisson(9 * (A > 0.5), (RUNS + 1, 80)), -1, 0
    ),
    "no noise": lambda rng: A + B * np.tile(TIMES, 2),
    "each run flat": lambda rng: rng.normal(A) + np.zeros(80),
    "a constant series": lambda rng: np.hstack(
        [rng.normal(A, 1, (RUNS + 1, 70)), 0 * A + np.ones(10)]
    ),
    "a huge run": lambda rng: spoiled(rng.normal(A, 1, (RUNS + 1, 80)), 3, 1e300),
    "a huge datum": lambda rng: spoiled(rng.normal(A, 1, (RUNS + 1, 80)), (-1, 5), -1e300),
    "tiny amounts": lambda rng: rng.lognormal(300 * A - 350, 1, (RUNS + 1, 80)),
    "Cauchy": lambda rng: A + rng.standard_cauchy((RUNS + 1, 80)),
}


@pytest.mark.parametrize("series", [1, 2, 20])
@pytest.mark.parametrize("name", UNTIDY)
def test_untidy_values_give_finite_statistics_that_follow_the_parameter(name, series):
    view = pooled(UNTIDY[name](np.random.default_rng(0)).astype(float), series)
    assert np.isfinite([*view.summaries, view.observed]).all()
    assert max(abs(stats.spearmanr(A[:-1, 0], one)[0]) for one in view.summaries.T) > 0.3


PRIOR = {"mean": stats.loguniform(3, 100), "size": stats.loguniform(0.5, 50)}


def dishes(params, rng):
    size = params["size"]
    return rng.negative_binomial(size, size / (size + params["mean"]), 90)


def exact_draws(observed):
    rng = np.random.default_rng(0)
    mean, size = draws = np.array([law.rvs((100_000, 1), rng) for law in PRIOR.values()])
    counts, times = np.unique(observed, return_counts=True)
    logs = stats.nbinom.logpmf(counts, size, size / (size + mean)) @ times
    return rng.choice(draws[..., 0].T, 20_000, p=special.softmax(logs))


def data(seed):
    return dishes({"mean": 20, "size": 4}, np.random.default_rng(seed))


@pytest.mark.slow
def test_raw_counts_give_the_posterior_of_their_dispersion():
    errors = []
    for seed in range(3):
        result = quick(dishes, PRIOR, 200, observed=data(seed), seed=seed)
        assert "pooled into" in result.surrogate_reason
        assert "posterior_too_wide" not in codes(result)
        errors.append(marginal_error(result.sample(4000), exact_draws(data(seed))))
    assert np.median(errors) < 0.15


def worms(params, rng):
    """The mean and the variance say nothing of the share of hosts that are immune."""
    counts = rng.exponential(size=150) * (rng.random(150) > params["immune"])
    return counts / counts.std() - counts.mean() / counts.std()


def test_a_posterior_that_wastes_what_the_data_say_is_flagged(monkeypatch):
    observed = worms({"immune": 0.6}, np.random.default_rng(0))
    right = space_filling(worms, {"immune": (0, 0.9)}, 120, observed=observed)
    assert "posterior_too_wide" not in codes(right)
    monkeypatch.delitem(framing.VIEWS, framing.POOLED)
    monkeypatch.delitem(CANDIDATES, AUTOREGRESSION)
    wasteful = space_filling(worms, {"immune": (0, 0.9)}, 120, observed=observed)
    assert wasteful.sample(2000)["immune"].std() > 2 * right.sample(2000)["immune"].std()
    [finding] = [one for one in wasteful.diagnose() if one.code == "posterior_too_wide"]
    assert "`immune`" in finding.message


def test_a_value_that_the_model_cannot_give_is_named_though_the_values_are_pooled():
    observed = spoiled(np.random.default_rng(0).normal(size=70), 17, 40.0)
    prior = {"mean": (-1, 1), "sd": (0.5, 2)}
    result = space_filling(
        lambda params, rng: rng.normal(params["mean"], params["sd"], 70),
        prior,
        100,
        observed=observed,
    )
    assert "pooled into" in result.surrogate_reason
    [finding] = [one for one in result.diagnose() if one.code == "summaries_not_reproduced"]
    assert "`observed[17]` is observed at 40" in finding.message
