"""Solvers with many parameters, against posteriors that are known exactly."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import special, stats
from support import codes, quick

import bayesabc
from bayesabc.noise import LogNormal, Normal, Poisson, StudentT

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


class Smoother:
    """A field on a line, of which 12 local averages are seen, and 11 more are not."""

    def __init__(self, size):
        line = np.linspace(0, 1, size)
        self.covariance = np.exp(-np.abs(line[:, None] - line) / 0.2)
        weights = np.exp(-(((np.linspace(0, 1, 23)[:, None] - line) / 0.04) ** 2))
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        self.prior = {"k": stats.multivariate_normal(np.zeros(size), self.covariance)}
        self.data = pd.Series(np.sin(np.arange(12)), np.arange(0, 23, 2))
        seen = self.weights[::2]
        gain = np.linalg.solve(
            seen @ self.covariance @ seen.T + 0.01 * np.eye(12), seen @ self.covariance
        ).T
        self.means, self.posterior = (
            gain @ self.data,
            self.covariance - gain @ seen @ self.covariance,
        )
        self.sds = np.sqrt(np.diag(self.posterior))

    def __call__(self, params, rng):
        return pd.Series(self.weights @ params["k"])

    def infer(self, budget, simulate=None, **options):
        options = {"observed": self.data, "noise": Normal(0.1), "batch_size": 40} | options
        return quick(simulate or self, self.prior, budget, **options)

    def assert_matches(self, draws, bound=0.12):
        assert np.sqrt(np.mean(((draws.mean() - self.means) / self.sds) ** 2)) < bound
        assert np.abs(np.log(draws.std() / self.sds)).mean() < bound / 2


LINE = Smoother(60)


@pytest.fixture(scope="module")
def result():
    return LINE.infer(120)


def test_a_linear_field(result):
    LINE.assert_matches(result.sample(2000))
    assert not result.diagnose()
    table = result.summary()
    assert ((table["mean_low"] < LINE.means) & (LINE.means < table["mean_high"])).mean() > 0.9
    assert ((table["mean_high"] - table["mean_low"]) / table["sd"]).max() < 0.5
    lines = repr(result).splitlines()
    assert len(lines) < 26
    assert "Of 60 directions among the parameters, 12 were learned" in " ".join(lines)


def test_what_was_not_observed_is_predicted(result):
    table = result.predict(2000, noise=False).summary()
    sds = np.sqrt(np.diag(LINE.weights @ LINE.posterior @ LINE.weights.T))
    assert np.abs((table["mean"] - LINE.weights @ LINE.means) / sds).max() < 0.2
    assert_allclose(table["sd"], sds, rtol=0.12)


@pytest.mark.slow
def test_the_rest_of_a_result(result):
    posterior = result.to_arviz(200)["posterior"]
    assert posterior["k"].shape == (4, 50, 60)
    average = result.uncertainty(20).expectation(lambda params: params["k"].mean())
    assert average.mean() == pytest.approx(LINE.means.mean(), abs=0.02)
    assert result.sensitivity().shape == (12, 60)
    assert result.sensitivity()["k[0]"].idxmax() == "observed[0]"
    [mean] = [c for c in bayesabc.plot.field(result).axes[0].lines if c.get_label() == "mean"]
    assert_allclose(mean.get_ydata(), LINE.means, atol=0.1)
    places = np.indices((6, 10)).reshape(2, -1).T
    panels = bayesabc.plot.field(result, "k", coordinates=places, truth=LINE.means).axes
    assert [panel.get_title() for panel in panels[:3]] == ["mean", "sd", "truth"]
    assert_allclose(panels[2].collections[0].get_array(), LINE.means.reshape(6, 10).T)
    assert len(bayesabc.plot.marginals(result).axes) == 6
    pyplot.close("all")
    with pytest.raises(ValueError, match="use the plot `field`"):
        bayesabc.plot.posterior(result, parameters="k")
    with pytest.raises(ValueError, match="limit is 30 for `compare`"):
        bayesabc.compare({"a": result, "b": result})


@pytest.mark.slow
def test_the_report(result, tmp_path):
    page = result.report(tmp_path / "field.html").read_text("utf-8")
    assert "<h1>Posterior of k</h1>" in page
    assert "normal field of 60 values" in page
    assert page.count('<th scope="row">') == 10


@pytest.mark.slow
def test_more_parameters_than_runs_keep_the_priors_variance_in_the_rest():
    fine = Smoother(600)
    fine.assert_matches(fine.infer(200).sample(1500))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4001])  # in the second, the last runs show nothing amiss
def test_too_few_runs_are_said_to_be(seed):
    """No 80 runs can find the 10 directions among 300 that matter alike."""
    weights = np.random.default_rng(0).standard_normal((10, 300))
    options = {"observed": weights[:, :10].sum(axis=1), "noise": Normal(0.1), "batch_size": 40}
    prior = {"k": stats.norm(np.zeros(300))}
    result = quick(lambda p, rng: weights @ p["k"], prior, 80, seed=seed, **options)
    assert "posterior_unconfirmed" in codes(result)


@pytest.mark.slow
def test_a_study_resumes_exactly(tmp_path, result):
    LINE.infer(80, store=tmp_path / "s.db")
    resumed = LINE.infer(120, store=tmp_path / "s.db")
    assert_allclose(resumed.simulations["k[7]"], result.simulations["k[7]"])
    assert bayesabc.load(tmp_path / "s.db").result().sample(5).equals(result.sample(5))


@pytest.mark.slow
def test_failures_and_a_constraint_cut_the_posterior():
    def simulate(params, rng):
        if params["k"][30] > LINE.means[30] or rng.random() < 0.05:
            raise RuntimeError("diverged")
        return LINE(params, rng)

    draws = LINE.infer(280, simulate, constraint=lambda p: p["k"][3] > LINE.means[3]).sample(2000)
    scores = (draws - LINE.means) / LINE.sds
    assert scores["k[3]"].min() > 0
    assert_allclose(scores[["k[3]", "k[30]"]].mean(), [0.8, -0.8], atol=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "log_likelihood"),
    [
        (Poisson(), stats.poisson.logpmf),
        (StudentT(3, 3), lambda y, mean: stats.t.logpdf(y, 3, mean, 3)),
        (LogNormal(0.2), lambda y, mean: stats.norm.logpdf(np.log(y / mean), 0, 0.2)),
    ],
)
def test_independent_bounded_rates_under_other_errors(noise, log_likelihood):
    """Each of the first 20 has a datum of its own, so its posterior is an integral over a line."""
    data, line = np.arange(8, 48, 2), np.geomspace(5, 60, 2000)
    prior = {"rates": stats.loguniform(np.full(40, 5), 60)}
    result = quick(
        lambda p, rng: p["rates"][:20], prior, 200, observed=data, noise=noise, batch_size=40
    )
    weights = special.softmax(
        np.pad(log_likelihood(data[:, None], line), [(0, 20), (0, 0)]), axis=1
    )
    means, draws = weights @ line, result.sample(3000)
    sds = np.sqrt(weights @ line**2 - means**2)
    assert np.sqrt(np.mean(((draws.mean() - means) / sds) ** 2)) < 0.12
    assert np.abs(np.log(draws.std() / sds)).mean() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("noise", [Normal("sigma"), "auto"])
def test_the_size_of_the_error_is_learned(noise):
    rng = np.random.default_rng(0)
    weights = rng.standard_normal((150, 4)) @ rng.standard_normal((4, 40)) / 6
    errors = rng.normal(0, 0.3, 150)
    prior = {"k": stats.norm(np.zeros(40))} | ({} if noise == "auto" else {"sigma": (0.01, 3)})
    options = {"observed": weights.sum(axis=1) + errors, "noise": noise, "batch_size": 40}
    sizes = quick(lambda p, rng: weights @ p["k"], prior, 160, **options).sample().iloc[:, 40]
    assert sizes.mean() == pytest.approx(errors.std(), rel=0.05)
    assert sizes.std() == pytest.approx(errors.std() / 300**0.5, rel=0.25)
