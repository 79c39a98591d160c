import numpy as np
import pytest

from bayesabc import StoreError, Study
from bayesabc.problem.limits import MOST_SUMMARIES


def test_a_study_with_its_own_distance_resumes_beyond_the_limit_on_summaries(tmp_path):
    def distance(simulated, observed):
        return np.abs(simulated - observed).sum()

    observed = np.zeros(MOST_SUMMARIES + 1)
    options = {"prior": {"x": (0, 1)}, "distance": distance, "store": tmp_path / "study.db"}
    asked = Study(observed=observed, **options).ask(2)

    assert Study(observed=observed, **options).pending == asked
    with pytest.raises(StoreError, match="`observed` has changed"):
        Study(observed=observed + 1, **options)
