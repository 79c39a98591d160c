import numpy as np
import pytest
from scipy import special, stats

from bayesabc.sampling.peaks import peak_of


def test_the_peak_and_integral_of_a_narrow_slanted_density():
    law = stats.multivariate_normal([-3, 1], [[0.04, 0.039], [0.039, 0.04]])

    def log_density(shares):
        slopes = np.log(shares * (1 - shares)).sum(axis=1)
        return law.logpdf(special.logit(shares)) - slopes + 7

    peak = peak_of(log_density, np.array([0.9, 0.1]))
    assert special.logit(peak.shares) == pytest.approx([-3, 1], abs=0.03)
    assert peak.log_integral == pytest.approx(7, abs=0.02)
