from pathlib import Path

import numpy as np
import pytest

from bayesabc.problem.limits import MOST_SUMMARIES
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.prior import Prior
from bayesabc.storage import settings
from bayesabc.storage.database import StoreError


def test_a_study_with_its_own_distance_resumes_beyond_the_limit_on_summaries():
    def distance(simulated, observed):
        return np.abs(simulated - observed).sum()

    observed = np.zeros(MOST_SUMMARIES + 1)
    outputs = Outputs(observed, distance)
    stored = settings.describe(Prior({"x": (0, 1)}), outputs, seed=1)

    settings.check_outputs(outputs, stored, Path("study.db"))
    with pytest.raises(StoreError, match="`observed` has changed"):
        settings.check_outputs(Outputs(observed + 1, distance), stored, Path("study.db"))
