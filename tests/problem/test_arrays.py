"""Parameters that are arrays: their priors, their names, and what a store keeps of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import play, quick

import bayesabc
from bayesabc.problem.prior import Prior

COVARIANCE = np.array([[1.0, 0.8, 0.2], [0.8, 4.0, -0.5], [0.2, -0.5, 0.5]])
PRIOR = {
    "k": stats.multivariate_normal([1, 2, 3], COVARIANCE),
    "rates": stats.loguniform(np.full(11, 0.01), 1),
    "grid": stats.norm(np.arange(6).reshape(2, 3), 0.5),
    "counts": stats.poisson([2, 9]),
    "shares": (np.zeros(2), np.array([1, 5])),
    "storage": (0, 1),
    "size": 4,
}


def test_draws_and_densities_are_scipys():
    prior = Prior(PRIOR)
    points = prior.draw(20_000, np.random.default_rng(0))
    values = prior.space.to_values(points)
    assert_allclose(np.cov(values[:, :3].T), COVARIANCE, atol=0.1)
    assert_allclose(values[:, 14:22].mean(axis=0), [*range(6), 2, 9], atol=0.08)
    assert_allclose(prior.space.to_values(prior.to_points(values[:50])), values[:50], atol=1e-6)
    [row] = prior.to_params(points[:1])
    exact = sum(np.sum(PRIOR[name].logpdf(row[name])) for name in ("k", "rates", "grid"))
    exact += PRIOR["counts"].logpmf(row["counts"]).sum() - np.log(5)
    assert prior.value_log_density(values[:1]) == pytest.approx(exact)
    scores = prior.independent.scores_of(points)
    assert_allclose(np.cov(scores.T), np.eye(25), atol=0.04)
    assert_allclose(prior.independent.points_at(scores), points, atol=1e-9)


def test_the_simulator_gets_arrays_and_tables_get_columns(tmp_path):
    study = bayesabc.Study(PRIOR, store=tmp_path / "s.db")
    [trial] = study.ask(1)
    shapes = {name: np.shape(value) for name, value in trial.params.items()}
    assert list(shapes.values()) == [(3,), (11,), (2, 3), (2,), (2,), (), ()]
    assert trial.params["counts"].dtype == np.int64
    assert study.names[2:4] == ("k[2]", "rates[0]")
    assert study.names[13:16] == ("rates[10]", "grid[0,0]", "grid[0,1]")
    study.add(trial.params, 1.0)
    with pytest.raises(ValueError, match=r"grid of shape \(6,\). The prior's is \(2, 3\)"):
        study.add(trial.params | {"grid": np.zeros(6)}, 1.0)
    reopened = bayesabc.load(tmp_path / "s.db")
    assert_array_equal(reopened.pending[0].params["grid"], trial.params["grid"])
    assert_array_equal(
        reopened.ask(1)[0].params["k"], bayesabc.Study(PRIOR, seed=study.seed).ask(2)[1].params["k"]
    )


@pytest.mark.parametrize(
    "change",
    [
        {"k": stats.multivariate_normal([1, 2, 3], np.diag(np.diag(COVARIANCE)))},
        {"rates": stats.loguniform(np.append(np.full(10, 0.01), 0.02), 1)},
        {"grid": stats.norm(np.arange(6).reshape(3, 2), 0.5)},
    ],
)
def test_a_store_notices_another_array(change, tmp_path):
    bayesabc.Study(PRIOR, store=tmp_path / "s.db")
    with pytest.raises(bayesabc.StoreError, match=next(iter(change))):
        bayesabc.Study(PRIOR | change, store=tmp_path / "s.db")


def test_a_singular_covariance_ties_its_values():
    tied = stats.multivariate_normal([0, 0], np.ones((2, 2)), allow_singular=True)
    first, second = np.array([t.params["k"] for t in bayesabc.Study({"k": tied}).ask(10)]).T
    assert_allclose(first, second, atol=1e-3)
    assert first.std() > 0.3


def test_runs_with_arrays_are_reused(tmp_path):
    prior, options = {"k": stats.norm(np.zeros(3))}, {"observed": [1, 2, 3]}
    play(bayesabc.Study(prior, store=tmp_path / "a.db", **options), lambda p, rng: p["k"], 12)
    wider = {"k": stats.norm(np.zeros(3), 2)}
    assert "12 done" in repr(bayesabc.Study(wider, reuse=tmp_path / "a.db", **options))
    with pytest.raises(bayesabc.StoreError, match=r"k \(3 values\).*k \(4 values\)"):
        bayesabc.Study({"k": stats.norm(np.zeros(4))}, reuse=tmp_path / "a.db", **options)


def test_a_small_field_takes_the_usual_route():
    prior, data = {"k": PRIOR["k"]}, np.array([2.0, 3.0])
    noise = bayesabc.noise.Normal(0.5)
    result = quick(lambda p, rng: p["k"][:2], prior, 60, observed=data, noise=noise)
    gain = np.linalg.solve(COVARIANCE[:2, :2] + 0.25 * np.eye(2), COVARIANCE[:2]).T
    draws = result.sample(3000)
    assert_allclose(draws.mean(), [1, 2, 3] + gain @ (data - [1, 2]), atol=0.07)
    assert_allclose(draws.cov(), COVARIANCE - gain @ COVARIANCE[:2], atol=0.06)
    assert result.logpdf({"k": [2, 3, 3]}) == result.logpdf([[2, 3, 3]])


MANY = {"k": stats.norm(np.zeros(31))}
SOLVER = {"observed": [1, 2], "noise": bayesabc.noise.Normal(1)}


@pytest.mark.parametrize(
    ("prior", "options", "message"),
    [
        (MANY, {"observed": [1, 2]}, "31 parameters.*unless the simulator is a solver"),
        (MANY, SOLVER | {"surrogate": "summaries"}, 'limit is 30 for the surrogate "summaries"'),
        (MANY, SOLVER | {"acquisition": "lcb"}, 'limit is 30 for the rule "lcb"'),
        (MANY, SOLVER | {"noise": bayesabc.noise.Custom(lambda *_: 0.0, [])}, "for `Custom`"),
        ({"k": stats.norm(np.zeros(1999)), "j": stats.norm([0, 0])}, SOLVER, "limit is 2,000"),
        ({"k": stats.norm([0, 0]), "k[1]": (0, 1)}, {}, "repeats a name"),
        (
            {"a": (0, 1), "s": stats.expon([0, 0])},
            SOLVER | {"noise": bayesabc.noise.Normal("s")},
            "an array",
        ),
    ],
)
def test_what_is_refused(prior, options, message):
    with pytest.raises(ValueError, match=message):
        bayesabc.Study(prior, **options)
