"""`compare` against evidences that are known in closed form."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesabc
from bayesabc.comparison import compare

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

PLACES = np.linspace(-1, 1, 5)
DATA = pd.Series([-0.4, 0.5, 0.2, 1.1, 0.9], index=list("vwxyz"))
NORMAL = stats.norm(0, 1)


def fit(simulate, prior, runs=200, seed=0, **options):
    """From runs spread over the prior, which takes one fit."""
    study = bayesabc.Study(prior, initial_design=runs, seed=seed, **options)
    for trial in study.ask(runs):
        study.tell(trial.id, simulate(trial.params, np.random.default_rng(trial.seed)))
    return study.result()


def line(params, rng):
    return pd.Series(rng.normal(params["a"] + params.get("b", 0) * PLACES, 0.5), index=DATA.index)


def line_evidence(slope_sd, sd=0.5):
    covariance = 1 + slope_sd**2 * np.outer(PLACES, PLACES) + sd**2 * np.eye(5)
    return stats.multivariate_normal(cov=covariance).logpdf(DATA)


def median_of(tables):
    return pd.concat([pd.DataFrame(table) for table in tables]).groupby(level=0).median()


def assert_holds(table, exact, tolerance=0.5):
    for name, value in exact.items():
        assert table.loc[name, "low"] < value < table.loc[name, "high"], (name, value)
        assert table.loc[name, "log_evidence"] == pytest.approx(value, abs=tolerance)


@pytest.fixture(scope="module")
def flat():
    return fit(line, {"a": NORMAL}, 400, seed=3, observed=DATA)


@pytest.fixture(scope="module")
def sloped():
    """The same data, in another order."""
    return fit(line, {"a": NORMAL, "b": NORMAL}, 400, seed=1, observed=DATA.iloc[[3, 0, 4, 1, 2]])


@pytest.fixture(scope="module")
def nested(flat, sloped):
    return compare({"flat": flat, "<sloped>": sloped})


def test_nested_lines_have_their_exact_evidences(nested):
    exact = {"flat": line_evidence(0), "<sloped>": line_evidence(1)}
    assert list(nested.columns) == ["log_evidence", "low", "high", "probability"]
    assert list(nested.index) == list(exact)
    assert_holds(nested, exact)
    assert (nested["high"] - nested["low"]).max() < 1.5
    assert nested["probability"].to_numpy() == pytest.approx(
        special.softmax(nested["log_evidence"])
    )
    value, low, high = nested.attrs["log_bayes_factors"]["flat"]
    assert low < exact["<sloped>"] - exact["flat"] < high
    assert value == pytest.approx(nested["log_evidence"].diff().iloc[1])


def test_the_table_says_what_it_sees_and_stays_a_table(nested):
    for shown in (repr(nested), str(nested), nested._repr_html_()):
        assert "sees only the summaries" in " ".join(shown.split())
        assert "too unsure" not in shown
    assert "<sloped>" not in nested._repr_html_()
    assert type(nested.sort_values("low")) is pd.DataFrame
    assert repr(pickle.loads(pickle.dumps(nested))) == repr(nested)


def test_a_result_ties_with_itself(flat):
    assert compare({"one": flat, "two": flat})["probability"].tolist() == pytest.approx([0.5, 0.5])


@pytest.mark.slow
def test_models_that_differ_only_in_their_noise_are_told_apart(flat):
    """The mean of the five values would say next to nothing."""

    def noisier(params, rng):
        return pd.Series(rng.normal(params["a"], 1.5, 5), index=DATA.index)

    table = compare({"flat": flat, "noisy": fit(noisier, {"a": NORMAL}, seed=2, observed=DATA)})
    assert_holds(table, {"flat": line_evidence(0), "noisy": line_evidence(0, 1.5)})


@pytest.mark.slow
def test_failed_runs_count_against_a_model(flat):
    def now_and_then(params, rng):
        return line(params, rng) * (np.nan if rng.random() < 0.6 else 1)

    def when_high(params, rng):
        return line(params, rng) * (np.nan if params["a"] > 0.4 else 1)

    failing = {
        f.__name__: fit(f, {"a": NORMAL}, 300, observed=DATA) for f in (now_and_then, when_high)
    }
    table = compare({"flat": flat} | failing)
    below = stats.norm(DATA.sum() * 4 / 21, 21**-0.5).logcdf(0.4)
    exact = {"now_and_then": line_evidence(0) + np.log(0.4), "when_high": line_evidence(0) + below}
    assert_holds(table, exact)
    assert "simulations of `when_high` failed" in " ".join(table.attrs["notes"])


@pytest.mark.slow
def test_skewed_and_normal_noise_share_one_measure():
    """One fit takes logs and the other does not. The values are large, so a lost Jacobian shows."""
    observed, levels = np.array([900.0, 2100.0, 1400.0]), np.linspace(500, 3000, 2001)
    laws = {"skewed": lambda a: stats.lognorm(0.6, scale=a), "normal": lambda a: stats.norm(a, 700)}
    results, exact = {}, {}
    for name, law in laws.items():
        simulate = lambda params, rng, law=law: law(params["a"]).rvs(3, random_state=rng)  # noqa: E731
        results[name] = fit(simulate, {"a": (500, 3000)}, observed=observed)
        exact[name] = np.log(law(levels[:, None]).pdf(observed).prod(axis=1).mean())
    assert_holds(compare(results), exact)


@pytest.mark.slow
def test_a_fixed_total_and_a_constant_summary_count_as_certain():
    """Under one model the total is 30 and the last count 0, for sure. The other must earn both."""
    observed, shares = np.array([14, 10, 6, 0]), np.linspace(0.2, 0.8, 2001)

    def chances(share):
        return np.stack([share, 0.6 * (1 - share), 0.4 * (1 - share)], axis=-1)

    def table_of_30(params, rng):
        return np.append(rng.multinomial(30, chances(params["p"])), 0)

    def free_counts(params, rng):
        return rng.poisson(np.append(30 * chances(params["p"]), 0.7))

    simulators = {"table": table_of_30, "free": free_counts}
    table = compare(
        {n: fit(s, {"p": (0.2, 0.8)}, observed=observed) for n, s in simulators.items()}
    )
    exact = np.log(stats.multinomial.pmf(observed[:3], 30, chances(shares)).mean())
    assert_holds(table, {"table": exact, "free": exact + stats.poisson.logpmf(30, 30) - 0.7})


def test_a_model_that_cannot_reach_the_data_has_no_chance(flat):
    def stuck(params, rng):
        return line(params, rng).where(DATA.index != "x", 0.0)

    result = fit(stuck, {"a": NORMAL}, 60, observed=DATA)
    with pytest.warns(bayesabc.ReliabilityWarning, match="No simulation of `stuck`.*'x'"):
        table = compare({"stuck": result, "flat": flat})
    assert table["probability"].tolist() == [0, 1]
    assert table.loc["stuck", "log_evidence"] == -np.inf
    both = compare({"stuck": result, "again": result})
    assert "summary_ignored" in both.attrs["findings"]
    assert np.isfinite(both["log_evidence"]).all()


def test_few_runs_give_a_probability_that_is_too_unsure():
    def many(params, rng):
        return rng.normal(params["a"], params.get("sd", 1), 12)

    observed = np.random.default_rng(3).normal(size=12)
    priors = {"known": {"a": NORMAL}, "unknown": {"a": NORMAL, "sd": (0.5, 2)}}
    results = {name: fit(many, prior, 35, observed=observed) for name, prior in priors.items()}
    with pytest.warns(bayesabc.ReliabilityWarning, match="too unsure to use"):
        table = compare(results)
    assert "too unsure to use" in " ".join(repr(table).split())


@pytest.mark.slow
def test_a_winner_that_fits_badly_is_no_winner():
    def pair(params, rng):
        return rng.normal(params["a"], 1, 2)

    priors = {"low": {"a": (-1, 0)}, "high": {"a": (0, 1)}}
    tables = [
        compare({n: fit(pair, p, 80, seed, observed=[6.0, 6.0]) for n, p in priors.items()})
        for seed in range(3)
    ]
    assert median_of(tables)["probability"].idxmax() == "high"
    assert all("best_model_misfits" in table.attrs["findings"] for table in tables)


def curve(params, rng):
    return pd.Series(params["a"] + params.get("b", 0) * PLACES, index=DATA.index)


def with_noise(simulate, prior, noise, observed=DATA):
    options = {"workers": 1, "batch_size": 10, "seed": 1, "progress": False}
    return bayesabc.infer(simulate, prior, 40, observed=observed, noise=noise, **options)


@pytest.mark.slow
def test_stated_errors_compare_with_each_other_and_with_simulated_ones(flat):
    def partly_noisy(params, rng):
        return curve(params, rng) + rng.normal(0, 0.14, 5)

    sds, normal = np.linspace(0.2, 1, 201), bayesabc.noise.Normal
    results = {
        "simulated": flat,
        "stated": with_noise(curve, {"a": NORMAL, "b": NORMAL}, normal(0.5), DATA[::-1]),
        "unknown": with_noise(curve, {"a": NORMAL, "sd": (0.2, 1)}, normal("sd")),
        "both": with_noise(partly_noisy, {"a": NORMAL}, normal(0.48)),
        "whole": with_noise(curve, {"a": stats.randint(-2, 3), "b": 1.0}, normal(0.5)),
    }
    means = np.arange(-2, 3)[:, None] + PLACES
    exact = {
        "simulated": line_evidence(0),
        "stated": line_evidence(1),
        "unknown": np.log(np.mean([np.exp(line_evidence(0, sd)) for sd in sds])),
        "both": line_evidence(0),
        "whole": np.log(stats.norm(means, 0.5).pdf(DATA).prod(axis=1).mean()),
    }
    table = compare(results)
    assert_holds(table, exact)
    assert_holds(table, {name: exact[name] for name in ("stated", "unknown", "whole")}, 0.05)


@pytest.mark.slow
def test_a_stated_error_meets_a_simulator_that_rounds():
    """One gives a density and the other a probability, which differ by the cell's width."""

    def rounded(params, rng):
        return line(params, rng).round(1)

    stated = with_noise(curve, {"a": NORMAL}, bayesabc.noise.Normal(0.5))
    table = compare({"stated": stated, "rounded": fit(rounded, {"a": NORMAL}, observed=DATA)})
    assert_holds(table, dict.fromkeys(table.index, line_evidence(0) + 5 * np.log(0.1)), 0.7)


def test_a_simulator_without_noise_has_no_evidence(flat):
    with pytest.raises(ValueError, match=r"`exact` has no evidence.*`noise`"):
        compare({"flat": flat, "exact": with_noise(curve, {"a": NORMAL}, None)})


def gap(simulated, observed):
    return float(np.linalg.norm(simulated - observed))


def two_values(params, rng):
    return rng.normal(params["a"], 1, 2)


def chance_within(threshold, high):
    """That `two_values` come this close to (1, 1), for a uniform on (0, high)."""
    chance = lambda a: stats.ncx2.cdf(threshold**2, 2, 2 * (a - 1) ** 2 + 1e-12)  # noqa: E731
    return np.log(integrate.quad(chance, 0, high)[0] / high)


def fits_at_threshold(seed):
    options = {"observed": np.ones(2), "distance": gap, "threshold": 0.8}
    return {high: fit(two_values, {"a": (0, high)}, seed=seed + high, **options) for high in (2, 8)}


def test_at_a_threshold_the_evidence_is_the_chance_of_acceptance():
    tables = [compare(fits_at_threshold(seed)) for seed in range(3)]
    assert_holds(median_of(tables), {high: chance_within(0.8, high) for high in (2, 8)})
    assert "at most 0.8" in " ".join(tables[0].attrs["notes"])


@pytest.mark.slow
def test_discrepancies_are_compared_at_the_largest_chosen_threshold():
    def discrepancy(params, rng):
        return gap(two_values(params, rng), np.ones(2))

    results = {high: fit(discrepancy, {"a": (0, high)}, seed=high) for high in (2, 8)}
    thresholds = [result.threshold for result in results.values()]
    assert thresholds[0] != thresholds[1]
    table = compare(results)
    assert_holds(table, {high: chance_within(max(thresholds), high) for high in results}, 0.7)
    assert "distance_unchecked" in table.attrs["findings"]


def small(**options):
    defaults = {"observed": np.ones(2), "surrogate": "global"}
    return fit(options.pop("simulate", two_values), {"a": (0, 2)}, 12, **defaults | options)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ({}, {"observed": np.array([1, 1.5])}, r"different observed data.*is 1 and 1\.5"),
        ({}, {"summarise": np.mean}, "different summaries"),
        ({"summarise": np.max}, {"summarise": np.mean}, "`summarise` functions disagree"),
        ({}, {"observed": None, "simulate": lambda p, rng: rng.random()}, "returns a discrepancy"),
        ({"distance": gap}, {"distance": lambda s, o: 2 * gap(s, o)}, "different distances"),
        ({"distance": gap}, {}, "default distance"),
        ({"threshold": 1}, {"threshold": 1}, "each fit learns for itself"),
        (*({"distance": gap, "threshold": t} for t in (1, 2)), "different thresholds"),
        ({}, {}, "needs at least 30"),
    ],
)
def test_results_that_do_not_compare_are_refused_with_the_reason(first, second, reason):
    with pytest.raises(ValueError, match=reason):
        compare({"one": small(**first), "two": small(**second)})


@pytest.mark.slow
def test_a_gap_is_as_good_as_a_missing_row():
    options = {"surrogate": "global", "runs": 60}
    gapped = fit(line, {"a": NORMAL}, observed=DATA.where(DATA.index != "x"), **options)
    shorter = fit(line, {"a": NORMAL}, observed=DATA.drop("x")[::-1], **options)
    table = compare({"gapped": gapped, "shorter": shorter})
    assert table["probability"].tolist() == pytest.approx([0.5, 0.5], abs=0.05)


def test_bad_arguments_are_named(flat):
    with pytest.raises(TypeError, match="Name each result"):
        compare([flat, flat])
    with pytest.raises(ValueError, match="two or more"):
        compare({"only": flat})
    with pytest.raises(TypeError, match="a str for 'other'"):
        compare({"flat": flat, "other": "run.db"})
