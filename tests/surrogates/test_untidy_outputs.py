"""Outputs that nobody designed for still give a posterior that holds the truth, a = 0.5."""

import numpy as np
import pytest
from scipy import special
from support import codes, space_filling

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
WAVE = np.array([1, 4, 12, 20, 9, 3, 1, 0.2])
OUTPUTS = {
    "one yes or no": lambda a, rng: [rng.random() < special.expit(3 * a)],
    "nothing at all, as in the data": lambda a, rng: (
        rng.poisson(9 * WAVE) * (rng.random() < a - 0.6)
    ),
    "an exact zero, as in the data": lambda a, rng: [rng.normal(50) * (rng.random() < a - 0.6), 1],
    "a running total": lambda a, rng: rng.poisson(np.exp(a) * WAVE).cumsum(),
    "a curve of zeros beside a summary": lambda a, rng: [rng.normal(a, 0.3), *np.zeros(8)],
    "huge and tiny": lambda a, rng: rng.normal(a, 0.5, 7) * 10.0 ** np.arange(-90, 120, 30),
    "spanning many decades": lambda a, rng: np.exp(20 * rng.normal(a, 0.5, 6)),
    "huge counts": lambda a, rng: rng.poisson(1e7 * rng.lognormal(a, 0.3) * WAVE),
    "mostly zero": lambda a, rng: rng.poisson(0.1 * np.exp(2 * a), 30),
    "a long series": lambda a, rng: rng.normal(a, 4, 300),
    "two curves of a table": lambda a, rng: rng.poisson(np.outer(WAVE, [np.exp(a), 2])),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OUTPUTS)
@pytest.mark.usefixtures("rough_table")
def test_the_truth_is_held_and_a_part_of_the_prior_is_ruled_out(name):
    held, spans, flagged = [], [], []
    for seed in (1, 2, 3):
        observed = OUTPUTS[name](0.5, np.random.default_rng(4 + seed))
        result = space_filling(
            lambda p, rng: OUTPUTS[name](p["a"], rng), {"a": (-2, 2)}, 120, seed, observed=observed
        )
        draws = result.sample(1000)["a"]
        assert result.surrogate == "summaries"
        held.append(draws.quantile(0.005) < 0.5 < draws.quantile(0.995))
        spans.append(draws.quantile(0.95) - draws.quantile(0.05))
        flagged.append("summaries_not_reproduced" in codes(result))
    assert sum(held) >= 2
    assert np.median(spans) < 3.3  # the prior's is 3.6
    assert sum(flagged) <= 1
