import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from bayesabc import examples
from bayesabc.examples import daycare, flu, gk, lorenz, toys


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
@pytest.mark.parametrize("name", examples.names())
def test_every_example_runs(name):
    result = examples.get(name).infer(budget=30, workers=1, seed=0, progress=False)
    assert result.simulations["status"].tolist() == ["done"] * 30


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lorenz", "daycare", "gk", "gk_octiles"])
def test_one_run_in_twenty_reaches_the_threshold_at_the_truth(name):
    example, rng = examples.get(name), np.random.default_rng(1)
    outputs = [example.simulate(example.truth, rng) for _ in range(500)]
    reached = [
        example.distance(output, example.observed) <= example.threshold for output in outputs
    ]
    assert 0.02 < np.mean(reached) < 0.09


@pytest.mark.parametrize(
    ("toy", "excess"),
    [
        (toys.UNIMODAL, 0.75),
        (toys.BIMODAL, 0.2375),
        (toys.UNIDENTIFIABLE, 0.26),
        (toys.BANANA, 6.5),
    ],
)
def test_exact_toy_posterior_is_the_acceptance_rate(toy, excess):
    rng, point = np.random.default_rng(0), {"theta1": -1.0, "theta2": 0.5}
    values = np.array([toy.simulate(point, rng) for _ in range(20_000)])
    assert values.mean() == pytest.approx(6 + excess, abs=0.05)
    exact = np.exp(toy.exact_logpdf(np.array([[-1.0, 0.5]])))[0]
    assert np.mean(values <= toy.threshold) == pytest.approx(exact, abs=0.005)


@pytest.mark.slow
def test_lorenz_without_noise_matches_an_adaptive_solver():
    def rate(_, y):
        return np.roll(y, 1) * (np.roll(y, -1) - np.roll(y, 2)) - y + 10 - 2 - 0.1 * y

    exact = integrate.solve_ivp(rate, (0, 0.5), lorenz.START, rtol=1e-9, atol=1e-9).y[:, -1]
    assert_allclose(
        lorenz.trajectory(lorenz.START, 2.0, 0.1, np.zeros((20, 40)))[-1], exact, atol=0.01
    )


def plain_gillespie(beta, outside, theta, rng):
    """One centre, from the model's rates as written, with no thinning."""
    carries, time = np.zeros((53, 33)), 0.0
    while True:
        load = carries.sum(axis=1, keepdims=True)
        shed = carries / np.maximum(load, 1)
        gain = beta * (shed.sum(axis=0) - shed) / 52 + outside * daycare.PREVALENCE
        rates = np.cumsum(np.where(carries, 1.0, gain * np.where(load, theta, 1.0)))
        if (time := time + rng.exponential(1 / rates[-1])) > 10:
            return carries.astype(bool)
        event = np.searchsorted(rates, rng.random() * rates[-1])
        carries.flat[event] = 1 - carries.flat[event]


@pytest.mark.slow
def test_daycare_matches_a_plain_event_simulation():
    rng = np.random.default_rng(0)
    plain = daycare.summarise_centres(
        np.array([plain_gillespie(2.0, 0.5, 0.3, rng) for _ in range(60)])
    )
    fast = daycare.summarise_centres(
        np.array([daycare.centre(2.0, 0.5, 0.3, rng) for _ in range(2000)])
    )
    assert (np.abs(plain.mean(1) - fast.mean(1)) < 3 * fast.std(1) / np.sqrt(60)).all()


def test_gk_draws_follow_the_papers_quantile_function():
    data = gk.draw(gk.SCORES.truth, np.random.default_rng(0))
    levels = np.array([0.05, 0.3, 0.5, 0.9])
    z = special.ndtri(levels)
    quantiles = 3 + (1 + 0.8 * (1 - np.exp(-2 * z)) / (1 + np.exp(-2 * z))) * np.sqrt(1 + z**2) * z
    assert_allclose((data[:, None] <= quantiles).mean(axis=0), levels, atol=0.015)


def test_skew_t_score_is_the_gradient_of_scipys_log_likelihood():
    data, fit = gk.draw(gk.SCORES.truth, np.random.default_rng(0)), np.array([2.0, 0.7, 2.5, 0.5])

    def likelihood(at):
        return stats.jf_skew_t.logpdf(data, *at).mean()

    numeric = [(likelihood(fit + h) - likelihood(fit - h)) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert_allclose(gk.skew_t_score(data, fit), numeric, atol=1e-6)


def test_flu_model_can_reproduce_the_curves():
    rng, data = np.random.default_rng(0), np.array([flu.IN_BED, flu.CONVALESCENT])
    runs = np.array([flu.outbreak(2.6, 3.25, 0.7, rng) for _ in range(400)])
    low, high = np.quantile(runs, [0.025, 0.975], axis=0)
    assert np.mean((low <= data) & (data <= high)) > 0.75
    assert np.sqrt(((runs - data) ** 2).mean(axis=(1, 2))).min() < 0.06 * data.max()


def test_flu_gives_up_on_an_infection_that_cannot_spread():
    assert not flu.outbreak(0.0, 3.0, 0.8, np.random.default_rng(0)).any()


@pytest.mark.slow
def test_the_pumping_test_agrees_with_least_squares():
    """Least squares on both wells gives 463 m² a day and 1.78e-4, with an error of 0.050 m."""
    result = examples.get("pumping").infer(workers=1, seed=0, progress=False)
    assert result.summary()["50%"].tolist() == pytest.approx([463, 1.78e-4, 0.051], rel=0.02)
    # Theis's curve lies below one well throughout, and above the other.
    assert [finding.code for finding in result.diagnose()] == ["residuals_correlated"]
