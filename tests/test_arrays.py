import numpy as np
from numpy.testing import assert_allclose

from bayesabc._arrays import steady_svd


def test_a_decomposition_outlives_the_failure_of_the_quick_method(monkeypatch):
    def fail(*arguments, **options):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    table = np.random.default_rng(0).normal(size=(5, 8))
    left, sizes, right = steady_svd(table)
    assert_allclose(left * sizes @ right, table)
