import numpy as np
import pytest
from scipy import special, stats

from benchmarks.prediction import model as models
from benchmarks.prediction.measure import score
from benchmarks.prediction.models import MODELS


def test_the_exact_forecast_of_a_walk_matches_quadrature(monkeypatch):
    monkeypatch.setattr(models, "PARTICLES", (5000, 20_000))
    model = MODELS["walk"]
    course, seen = model.data_set(0)
    _, courses = model.exact(course[:seen, 0], np.random.default_rng(0))
    grid = np.meshgrid(*(np.linspace(*bounds, 200) for bounds in model.prior.values()))
    drifts, sds = (axis.ravel() for axis in grid)
    steps = np.diff(course[:seen, 0], prepend=0)[:, None]
    weights = special.softmax(stats.norm.logpdf(steps, drifts, sds).sum(axis=0))
    ahead, drift = model.times - seen, weights @ drifts
    sd = np.sqrt(weights @ (ahead * sds**2 + (ahead * (drifts - drift)) ** 2))
    assert (courses[:, :seen] == course[:seen]).all()
    assert courses[:, -1].mean() == pytest.approx(course[seen - 1, 0] + ahead * drift, abs=0.1 * sd)
    assert courses[:, -1].std() == pytest.approx(sd, rel=0.06)


def test_the_score_of_bands_that_are_half_as_wide_as_they_should_be():
    exact = np.random.default_rng(0).normal(size=(20_000, 3, 1))
    scores = score(exact / 2, exact, np.array([[0.0], [0.0], [1.2]]), 1)
    expected = 2 * stats.norm.cdf(stats.norm.ppf(0.95) / 2) - 1
    assert (scores["width"], scores["expected"]) == pytest.approx((0.5, expected), abs=0.01)
    assert (scores["held"], scores["held_by_exact"], scores["data_held"]) == (0.5, 1, 1)
