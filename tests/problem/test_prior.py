import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats import qmc

from bayesabc import JointPrior
from bayesabc.problem.marginals import WorkingAxis, parse_marginal
from bayesabc.problem.prior import Prior

HISTOGRAM = stats.rv_histogram(([1, 3, 2], [0.0, 1.0, 2.0, 3.0]), density=True)
DISTRIBUTIONS = {
    "uniform": stats.uniform(2, 3),
    "loguniform": stats.loguniform(1e-9, 1e3),
    "normal": stats.norm(5e6, 1e4),
    "lognormal": stats.lognorm(3),
    "cauchy": stats.cauchy(),
    "exponential": stats.expon(scale=1e-6),
    "beta": stats.beta(2, 5),
    "truncated": stats.truncnorm(-1, 2),
    "histogram": HISTOGRAM,
    "new_interface": stats.Normal(mu=1, sigma=2),
}
CORRELATED = stats.multivariate_normal([10, -5], [[4, 1.6], [1.6, 1]])


def joint(names=("b", "a"), **changes):
    parts = {"logpdf": CORRELATED.logpdf, "sample": lambda n, rng: CORRELATED.rvs(n, rng)}
    return JointPrior(names, **parts | changes)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
def test_working_coordinates_carry_the_prior_over(distribution):
    prior = Prior({"x": distribution})
    points = prior.draw(2000, np.random.default_rng(0))
    values = prior.space.to_values(points)
    assert stats.kstest(values[:, 0], distribution.cdf).pvalue > 0.01
    assert_allclose(prior.to_points(values), points, atol=1e-8)
    slopes = (prior.space.to_values(points + 1e-7) - prior.space.to_values(points - 1e-7)) / 2e-7
    expected = distribution.logpdf(values[:, 0]) + np.log(slopes[:, 0])
    assert_allclose(prior.log_density(points), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("uniform", np.asarray),
        ("normal", np.asarray),
        ("loguniform", np.log),
        ("lognormal", np.log),
    ],
)
def test_the_gp_sees_the_priors_own_scale(name, scale):
    values = Prior({"x": DISTRIBUTIONS[name]}).space.to_values(np.linspace(-1, 1, 9)[:, None])
    steps = np.diff(scale(values[:, 0]))
    assert_allclose(steps, steps[0], rtol=1e-6)


def test_joint_prior_keeps_its_dependence_and_column_order():
    prior = Prior(joint())
    points = prior.draw(4000, np.random.default_rng(0))
    values = prior.space.to_values(points)
    assert_allclose(np.cov(values.T), CORRELATED.cov, rtol=0.1)
    assert np.ptp(prior.log_density(points) - CORRELATED.logpdf(values)) < 1e-9
    assert np.corrcoef(points[:, prior.axis_of("b")], values[:, 0])[0, 1] == pytest.approx(1)


def test_a_skewed_joint_prior_is_seen_on_the_log_scale():
    skewed = stats.lognorm(2)
    prior = Prior(
        JointPrior(["x"], skewed.logpdf, lambda n, rng: skewed.rvs(n, rng), [(0, np.inf)])
    )
    points = np.linspace(-1, 1, 5)[:, None]
    logs = np.log(prior.space.to_values(points)[:, 0])
    assert_allclose(np.diff(logs, 2), 0, atol=1e-9)
    assert np.ptp(prior.log_density(points) - stats.norm(0, 2).logpdf(logs)) < 1e-9


def test_a_heavy_tailed_joint_prior_gets_a_small_box_and_the_right_density():
    heavy = stats.cauchy()
    prior = Prior(JointPrior(["x"], heavy.logpdf, lambda n, rng: heavy.rvs(n, rng)))
    line = np.linspace(*prior.box[0], 20_001)
    assert np.abs(prior.box).max() < 20
    assert np.trapezoid(np.exp(prior.log_density(line[:, None])), line) == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize("spec", [{"a": (0, 1), "b": stats.norm()}, joint()], ids=["dict", "joint"])
def test_design_is_more_even_than_random_draws_and_extends_itself(spec):
    prior, rng = Prior(spec), np.random.default_rng(0)
    pilot = prior.draw(5000, rng)
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(pilot.T))).T

    def unevenness(points):
        ranks = ((points @ whiten)[:, None] > pilot @ whiten).mean(axis=1)
        return qmc.discrepancy(ranks)

    design = prior.design(32, seed=1)
    assert unevenness(design) < np.median([unevenness(prior.draw(32, rng)) for _ in range(9)]) / 3
    assert_allclose(prior.design(5, seed=1), design[:5])


def test_constraint_limits_draws_design_and_density():
    prior = Prior({"b": (0, 1), "a": (0, 1)}, lambda p: p["a"] < 0.1 * p["b"])
    for points in (prior.draw(200, np.random.default_rng(0)), prior.design(200, seed=0)):
        assert sum(p["a"] < 0.1 * p["b"] for p in prior.to_params(points)) == 200
    densities = prior.value_log_density(np.array([[0.9, 0.01], [0.01, 0.9], [2.0, 0.01]]))
    assert densities.tolist() == [0, -np.inf, -np.inf]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (joint(names=("a", "a")), "repeats a name"),
        (joint(bounds=[(0, 1)]), "one pair"),
        (joint(bounds=[(0, 1), (0, 1)]), "outside `prior.bounds`"),
        (joint(sample=lambda n, rng: CORRELATED.rvs(n, rng).T), "`prior.sample` returned shape"),
        (joint(logpdf=lambda values: 0.0), "`prior.logpdf` returned 1 values"),
        (joint(logpdf=lambda values: np.full(len(values), -np.inf)), "not finite"),
    ],
)
def test_an_inconsistent_joint_prior_is_refused(spec, message):
    with pytest.raises(ValueError, match=message):
        Prior(spec)


def test_a_slow_quantile_is_worked_out_once_for_each_value():
    asked = []

    class Counted(type(stats.logistic)):
        def _ppf(self, shares):
            asked.extend(shares)
            return super()._ppf(shares)

        def _isf(self, shares):
            asked.extend(shares)
            return super()._isf(shares)

    axis = WorkingAxis(parse_marginal("x", Counted()(loc=[0, 5])))
    values = np.array([[-30.0, 6.0], [1.0, 4.0], [30.0, -2.0]])
    working = axis.to_working(values)
    asked.clear()
    assert axis.from_working(working) == pytest.approx(values)
    assert len(asked) == values.size
