import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesabc.sampling.hamiltonian import Guide, guided_draws

SIZE, SD = 60, 0.2


@pytest.mark.parametrize("strength", [1.0, 0.7, -30.0])
def test_a_bent_posterior_in_many_dimensions_even_with_a_wrong_force(strength):
    """z₀ + z₁²/2 is measured as 1, and the last coordinate, which has no force, as 2."""

    def gaps(z):
        return (z[:, 0] + z[:, 1] ** 2 / 2 - 1) / SD

    def log_prior(z):
        return -(z**2).sum(axis=1) / 2

    def slopes(z):
        return np.column_stack([np.ones(len(z)), z[:, 1], np.zeros((len(z), SIZE - 2))]) / SD

    def target(z):
        return log_prior(z) - gaps(z) ** 2 / 2 - (z[:, -1] - 2) ** 2 / 2

    rng = np.random.default_rng(0)
    guide = Guide(
        np.copy,
        np.copy,
        log_prior,
        lambda _: lambda z: -strength * gaps(z)[:, None] * slopes(z),
        lambda z: slopes(z[:4]).T / 2,
        np.arange(SIZE) == SIZE - 1,
        rng.standard_normal((100, SIZE)),
    )
    population = guided_draws(target, guide, 6000 if strength > 0 else 600, rng)
    assert (population.persistence > 0.8) == (strength < 0)
    if strength < 0:  # hopeless, and known to be
        return
    draws = population.points
    line = np.linspace(-5, 5, 2001)
    weights = stats.norm.pdf(line) * stats.norm.pdf(1 - line**2 / 2, 0, np.hypot(1, SD))
    square = weights @ line**2 / weights.sum()
    assert np.mean(draws[:, 1] ** 2) == pytest.approx(square, rel=0.12)
    assert draws[:, 0].mean() == pytest.approx((1 - square / 2) / (1 + SD**2), abs=0.07)
    assert_allclose([draws[:, -1].mean(), draws[:, -1].var()], [1, 0.5], atol=0.08)
    assert draws[:, 2:-1].std() == pytest.approx(1, abs=0.02)
