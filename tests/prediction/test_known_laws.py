"""Emulated draws against predictive distributions that are known exactly."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import space_filling

import bayesabc
from bayesabc.result import fitted_posterior

SEEN, DAYS = 12, 18
DATES = pd.date_range("2024-03-01", periods=DAYS, name="date")


def numbers(prediction):
    return np.array([np.asarray(draw, dtype=float) for draw in prediction])


def walk(params, rng):
    """A random walk, its noisy echo, and a column that has nothing to do with either."""
    position = np.cumsum(rng.normal(params["drift"], 1, DAYS))
    echo, other = position + rng.normal(0, 0.5, DAYS), rng.normal(3, 1, DAYS)
    return pd.DataFrame({"position": position, "echo": echo, "other": other}, DATES)


@pytest.fixture(scope="module")
def walked():
    """The data, with a gap, and five results whose posterior is N(last / SEEN, 1 / SEEN)."""
    data = walk({"drift": 0.3}, np.random.default_rng(5))["position"][:SEEN].copy()
    data.iloc[5] = np.nan
    prior = {"drift": (-1, 1.5)}
    return data.to_numpy(), [space_filling(walk, prior, 250, s, observed=data) for s in range(5)]


@pytest.fixture(scope="module")
def forecast(walked):
    return np.vstack([numbers(result.predict(400)) for result in walked[1]])


def test_a_forecast_continues_the_data_with_the_exact_covariance(walked, forecast):
    last, ahead = walked[0][-1], np.arange(1, DAYS - SEEN + 1)
    covariance = np.minimum.outer(ahead, ahead) + np.outer(ahead, ahead) / SEEN
    sds, future = np.sqrt(np.diag(covariance)), forecast[:, SEEN:, 0]
    assert np.abs((future.mean(axis=0) - last * (1 + ahead / SEEN)) / sds).max() < 0.3
    assert future.std(axis=0) == pytest.approx(sds, rel=0.2)
    assert np.corrcoef(future.T) == pytest.approx(covariance / np.outer(sds, sds), abs=0.15)


def test_a_gap_is_filled_from_its_neighbours(walked, forecast):
    assert forecast[:, 5, 0].mean() == pytest.approx(walked[0][[4, 6]].mean(), abs=0.25)
    assert forecast[:, 5, 0].std() == pytest.approx(0.5**0.5, rel=0.2)


def test_an_unobserved_column_follows_the_data_only_if_the_simulator_ties_them(walked, forecast):
    seen = np.flatnonzero(~np.isnan(walked[0]))
    assert np.abs(forecast[:, seen, 1].mean(axis=0) - walked[0][seen]).max() < 0.35
    assert forecast[:, seen, 1].std(axis=0).mean() == pytest.approx(0.5, rel=0.2)
    assert np.abs(forecast[:, :, 2].mean(axis=0) - 3).mean() < 0.2
    assert forecast[:, :, 2].std(axis=0).mean() == pytest.approx(1, rel=0.12)


def test_observed_values_are_drawn_afresh_and_lead_into_the_forecast(forecast):
    assert forecast[:, :SEEN, 0].std(axis=0).min() > 0.55
    # Every step of a walk has this sd, the one from the data's last day included.
    steps = np.diff(forecast[:, :, 0]).std(axis=0)
    assert steps == pytest.approx(np.sqrt(1 + 1 / SEEN), rel=0.25)


def test_unconditional_draws_start_afresh(walked):
    predictions = [result.predict(400, conditional=False) for result in walked[1]]
    days = np.arange(1, DAYS + 1)
    positions = np.vstack([numbers(prediction)[:, :, 0] for prediction in predictions])
    assert positions.std(axis=0) == pytest.approx(np.sqrt(days + days**2 / SEEN), rel=0.2)
    assert "only through the parameters" in predictions[0].conditioning
    assert "conditioned on the data" in walked[1][0].predict(1).conditioning


@pytest.mark.slow
def test_counts_follow_the_gamma_poisson_predictive():
    def counts(params, rng):
        return rng.poisson(params["rate"], 12)

    data = np.array([1, 3, 2, 0, 2, 4, *[np.nan] * 6])
    prior = {"rate": stats.gamma(2)}
    results = [space_filling(counts, prior, 250, seed, observed=data) for seed in (1, 2, 3)]
    draws = np.vstack([list(result.predict(700)) for result in results])
    assert draws.dtype.kind == "i"
    exact = stats.nbinom(2 + 12, 7 / 8)
    for part in (draws[:, :6], draws[:, 6:]):
        shares = np.bincount(part.ravel(), minlength=20)[:20] / part.size
        assert np.abs(shares - exact.pmf(np.arange(20))).sum() / 2 < 0.07


def wave(params, rng):
    """It dies out in two runs of five. Otherwise its timing is a matter of chance."""
    shape = stats.norm.pdf(np.arange(20), rng.normal(9, 1.5), 2)
    return rng.poisson(0.1 + params["size"] * shape * (rng.random() > 0.4))


RISE = np.round(500 * stats.norm.pdf(range(9), 7, 2))


@pytest.fixture(scope="module")
def early():
    observed = [*RISE, *[np.nan] * 11]
    return [space_filling(wave, {"size": (300, 700)}, 300, s, observed=observed) for s in range(3)]


def exact_posterior(rng):
    """Of the size and of the course, by importance sampling of the size and the timing."""
    sizes, peaks = rng.uniform(300, 700, (50_000, 1)), rng.normal(9, 1.5, (50_000, 1))
    means = 0.1 + sizes * stats.norm.pdf(np.arange(20), peaks, 2)
    weights = special.softmax(stats.poisson.logpmf(RISE, means[:, :9]).sum(axis=1))
    kept = rng.choice(len(means), 4000, p=weights)
    return sizes[kept], rng.poisson(means[kept])


def test_an_early_outbreak_has_an_early_forecast_that_does_not_die_out(early, monkeypatch):
    # With exact draws of the parameter, what error is left is the prediction's own.
    sizes, courses = exact_posterior(np.random.default_rng(0))
    points = fitted_posterior(early[0]).prior.to_points(sizes)
    for result in early:
        monkeypatch.setattr(fitted_posterior(result), "draw", lambda n, *_: points[:n])
    predictions = [result.predict(400) for result in early]
    draws = np.vstack([numbers(prediction)[:, 9:13] for prediction in predictions])
    exact = courses[:, 9:13]
    assert np.abs((draws.mean(axis=0) - exact.mean(axis=0)) / exact.std(axis=0)).mean() < 0.5
    assert np.abs(np.log(draws.std(axis=0) / exact.std(axis=0))).mean() < 0.3
    assert draws.sum(axis=1).min() > 20
    assert all("dies out" in prediction.conditioning for prediction in predictions)


def test_unconditional_draws_keep_both_regimes_apart(early):
    draws = np.vstack([numbers(result.predict(400, conditional=False)) for result in early])
    totals = draws.sum(axis=1)
    assert (totals < 15).mean() == pytest.approx(0.4, abs=0.1)
    assert ((totals > 15) & (totals < 200)).mean() < 0.02


def test_the_emulators_doubt_widens_the_bands_of_a_small_study():
    def rough(params, rng):
        return np.array([params["a"] + rng.normal(0, 0.3), np.sin(5 * params["a"])])

    errors, spreads = [], []
    for size in (10, 60):
        result = space_filling(rough, {"a": (-2, 2)}, size, observed=[0.0, np.nan])
        with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
            prediction = result.predict(1000)
        misses = numbers(prediction)[:, 1] - np.sin(5 * prediction.parameters["a"])
        errors.append(np.abs(misses).mean())
        spreads.append(np.diff(misses.to_numpy()[np.argsort(prediction.parameters["a"])]).std())
    # Draws at nearly the same parameters scatter by as much as the emulator may be wrong.
    assert spreads[0] > 0.7 * errors[0]
    assert spreads[1] < 0.02 < spreads[0]


def test_data_unlike_any_run_draw_a_warning():
    def counted(params, rng):
        return np.cumsum(rng.normal(params["drift"], 1, 8))

    data = [0, 0, 0, 0, 0, 40.0, np.nan, np.nan]
    result = space_filling(counted, {"drift": (-1, 1)}, 38, observed=data)
    with pytest.warns(bayesabc.ReliabilityWarning, match="unlike that of any run"):
        result.predict(10)


@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
def test_runs_that_explode_elsewhere_in_the_prior_do_no_harm():
    def feedback(params, rng):
        states = [1.0]
        for shock in rng.normal(size=400):
            states.append(params["gain"] * states[-1] + shock)
        return {"gain": params["gain"] + rng.normal(0, 0.05), "last": states[-3:]}

    prior, observed = {"gain": (0, 2)}, {"gain": 0.6}
    results = [space_filling(feedback, prior, 150, seed, observed=observed) for seed in range(5)]
    last = np.array([draw["last"] for result in results for draw in result.predict(300)])
    assert last.std() == pytest.approx((1 - 0.6**2) ** -0.5, rel=0.25)
    assert np.corrcoef(last.T)[0, 1] == pytest.approx(0.6, abs=0.25)
