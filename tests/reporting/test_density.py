"""Smooth densities and regions, against ones known exactly."""

import numpy as np
import pytest
from scipy import signal, stats

from bayesabc.reporting import density

SIZE = 10_000


def area(outlines):
    """Holes run clockwise, and so count against it."""
    return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (line.T for line in outlines)) / 2


@pytest.mark.parametrize(
    ("law", "low", "high", "tolerance"),
    [
        (stats.norm(), -4, 4, 0.04),
        (stats.uniform(), 0, 1, 0.07),
        (stats.halfnorm(), 0, 4, 0.05),
        (stats.expon(), 0, 7, 0.15),
        (stats.t(3), -8, 8, 0.05),
    ],
)
def test_a_curve_follows_the_density_up_to_its_bounds(law, low, high, tolerance):
    curve = density.curve(law.rvs(SIZE, random_state=1), low, high)
    exact = law.pdf(curve.places)
    assert np.abs(curve.heights - exact).max() < tolerance * exact.max()


def test_a_curve_has_as_many_peaks_as_the_density():
    rng = np.random.default_rng(0)
    for modes in (1, 2, 5):
        curve = density.curve(rng.normal(rng.integers(modes, size=SIZE), 0.1), -0.5, modes - 0.5)
        assert len(signal.find_peaks(curve.heights, height=0.01)[0]) == modes
        assert curve.heights.max() == pytest.approx(stats.norm(0, 0.1).pdf(0) / modes, rel=0.1)


def test_smoothing_takes_the_spikes_from_a_band_and_keeps_its_shape():
    rng = np.random.default_rng(0)
    curve = density.curve(rng.normal(size=SIZE), -4, 4)
    exact = stats.norm.pdf(curve.places)
    smoothed = curve.smoothed(exact * rng.gamma(10, 0.1, len(exact)))
    assert len(signal.find_peaks(smoothed)[0]) == 1
    assert np.abs(smoothed - exact).max() < 0.1 * exact.max()


@pytest.mark.parametrize("correlation", [0, -0.8, 0.9999])
def test_the_regions_of_a_normal_density_are_its_ellipses(correlation):
    covariance = np.array([[1, correlation], [correlation, 1]])
    draws = np.random.default_rng(1).multivariate_normal([0, 0], covariance, SIZE)
    for share, [outline] in zip((0.5, 0.95), density.regions(*draws.T, (0.5, 0.95)), strict=True):
        radii = np.sqrt((outline @ np.linalg.inv(covariance) * outline).sum(axis=1))
        assert np.allclose(radii, stats.chi.ppf(share, 2), rtol=0.06)


def test_regions_reach_a_bound_or_a_constraint_and_never_cross_it():
    x, y = np.random.default_rng(1).normal(size=(2, SIZE))
    for draws, slack in [((abs(x), y), [1, 0]), (np.sort([x, y], axis=0), [-1, 1])]:
        [[outline]] = density.regions(*draws, [0.95])
        assert 0 <= (outline @ slack).min() < 0.01
        assert area([outline]) == pytest.approx(np.pi * stats.chi2.ppf(0.95, 2) / 2, rel=0.04)


def test_modes_stay_apart_and_a_ring_keeps_its_hole():
    rng = np.random.default_rng(1)
    mode, angle = rng.integers(4, size=SIZE), rng.uniform(0, 2 * np.pi, SIZE)
    [outlines] = density.regions(*rng.normal([mode, mode % 2], 0.08), [0.95])
    assert len(outlines) == 4
    assert area(outlines) == pytest.approx(4 * np.pi * 0.08**2 * stats.chi2.ppf(0.95, 2), rel=0.06)
    [outlines] = density.regions(*rng.normal([np.cos(angle), np.sin(angle)], 0.1), [0.95])
    assert area(outlines) == pytest.approx(2 * np.pi * 2 * 1.96 * 0.1, rel=0.06)
