"""A surrogate, a design stage and an error model, each by one class and one registry line."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import stats
from support import codes, quick

from bayesabc import Finding, compare, load
from bayesabc.design import STAGES, Proposal
from bayesabc.noise import Normal
from bayesabc.noise.describing import DISTRIBUTIONS
from bayesabc.noise.distribution import ErrorDistribution
from bayesabc.surrogates import SURROGATES
from bayesabc.surrogates.lognormal import LogNormalLikelihood
from bayesabc.surrogates.protocol import LeftOut, Residuals, Surrogate, SurrogateKind

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
PRIOR = {"a": (-3, 3)}
SLOPES, DATA = np.arange(1.0, 7), np.array([1.3, 1.9, 2.4, 4.4, 9.0, 5.8])


def noisy(params, rng):
    return rng.normal(params["a"] * SLOPES, 2)


def exact(params, rng):
    return params["a"] * SLOPES


def through_everything(result, folder):
    """The text of the report."""
    assert "mean_low" in str(result)
    predicted = result.predict(200).summary()
    assert np.corrcoef(predicted["mean"], SLOPES)[0, 1] > 0.99
    result.report(folder / "report.html")
    return (folder / "report.html").read_text()


@dataclass
class Plane(Surrogate):
    """Each summary is linear in the parameters, with normal noise."""

    name, reason, threshold, hidden_bias = "plane", "It is flat.", 0.0, 0.0
    task: object
    memory: dict = field(default_factory=dict)

    def __post_init__(self):
        runs = self.task.run_table
        self.points, self.gaps = runs.points, runs.compared.summaries - runs.compared.observed
        self.outliers, self.landmarks = np.zeros(len(self.points), bool), self.points[:1]
        self.inverse = np.linalg.pinv(self.terms(self.points))
        self.fitted = self.means(self.points)
        self.sd = (self.gaps - self.fitted).std()

    def terms(self, points):
        return np.column_stack([np.ones(len(points)), points])

    def means(self, points, errors=0.0):
        return self.terms(points) @ self.inverse @ (self.gaps + errors)

    def logs(self, points, errors=0.0):
        return -((self.means(points, errors) / self.sd) ** 2).sum(axis=1) / 2

    def joint(self, points):
        weights = self.terms(points) @ self.inverse
        return weights @ weights.T, np.ones(len(points))

    def pointwise(self, points):
        leverages = ((self.terms(points) @ self.inverse) ** 2).sum(axis=1)
        return LogNormalLikelihood(logs := self.logs(points), lambda: -2 * logs * leverages)

    def log_likelihoods(self, points, counts, sampled, rng):
        for count in counts:
            errors = rng.normal(0, self.sd, (count, *self.gaps.shape))
            yield np.array([self.logs(points, each) for each in errors])

    def residuals(self):
        return Residuals(self.points, -self.logs(self.points), (self.gaps - self.fitted) / self.sd)

    def left_out_misfits(self, evidence):
        return LeftOut("gap", *np.linalg.norm([self.fitted, self.gaps], axis=2))

    def findings(self, review):
        yield Finding("flat", f"A plane was fitted to {len(self.points)} runs.", "Look for bends.")


def test_a_surrogate(monkeypatch, tmp_path):
    monkeypatch.setitem(SURROGATES, "plane", SurrogateKind(Plane, needs_observed=True))

    result = quick(noisy, PRIOR, 150, observed=DATA, surrogate="plane", batch_size=30)
    length = np.linalg.norm(SLOPES)
    draws = result.sample(2000)["a"]
    assert [draws.mean(), draws.std()] == pytest.approx(
        [SLOPES @ DATA / length**2, 2 / length], abs=0.06
    )
    assert result.surrogate == "plane"
    assert "flat" in codes(result)
    assert "A plane was fitted to 150 runs" in through_everything(result, tmp_path)
    table = compare({"plane": result, "usual": result.with_surrogate("auto")})
    assert np.ptp(table["log_evidence"]) < 0.5


class Edges:
    """One run at each end of the prior, once."""

    def __call__(self, situation, opening, memory):
        if memory or opening.size < 2:
            return None
        return Proposal(0.999 * situation.prior.box.T, {"made_at": opening.first_id})


def test_a_stage_of_the_design(monkeypatch, tmp_path):
    monkeypatch.setattr("bayesabc.design.STAGES", {"edges": Edges(), **STAGES})

    options = {"observed": DATA, "noise": Normal(2), "store": tmp_path / "s.db"}
    quick(exact, PRIOR, 20, **options)
    result = quick(exact, PRIOR, 40, **options)
    assert np.flatnonzero(np.isclose(result.simulations["a"].abs(), 2.997)).tolist() == [0, 1]
    assert result.sample(2000)["a"].mean() == pytest.approx(1.2, abs=0.03)
    assert not codes(result)
    assert "40 simulations" in through_everything(result, tmp_path)


@dataclass(frozen=True)
class Logistic(ErrorDistribution):
    sd: object

    @property
    def scale(self):
        return self.sd

    def residuals(self, observed, simulated, scale):
        fall = self.log_peak(observed, scale) - stats.logistic.logpdf(observed, simulated, scale)
        return np.sign(simulated - observed) * np.sqrt(2 * fall.clip(0))

    def log_peak(self, observed, scale):
        return 0 * observed - np.log(4 * scale)

    def spread(self, simulated, scale):
        return 0 * simulated + 2**0.5 * scale

    def draw(self, simulated, scale, rng):
        return rng.logistic(simulated, scale)


def test_an_error_model(monkeypatch, tmp_path):
    monkeypatch.setitem(DISTRIBUTIONS, "logistic", Logistic)

    quick(exact, PRIOR, 40, observed=DATA, noise=Logistic(0.4), store=tmp_path / "s.db")
    result = load(tmp_path / "s.db").result()
    line = np.linspace(0, 2, 2001)
    weights = stats.logistic.pdf(DATA, line[:, None] * SLOPES, 0.4).prod(axis=1)
    assert result.sample(4000)["a"].mean() == pytest.approx(np.average(line, 0, weights), abs=0.01)
    assert "Logistic (sd: 0.4)" in through_everything(result, tmp_path)
    tight = quick(exact, PRIOR, 40, observed=DATA, noise=Logistic(0.02))
    assert "noise_too_tight" in codes(tight)
