"""The search for the best fit of a random simulator whose noise is faint."""

import json
from unittest.mock import patch

import numpy as np
import pytest
from support import play, quick

import bayesabc
from bayesabc import design

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

TIMES = np.linspace(0, 10, 30)
PLACES = {"first": (0, 10), "second": (0, 10)}


def pulses(params, rng, sd=0.1):
    """The two can swap places."""
    return rng.normal(sum(np.exp(-((TIMES - place) ** 2) / 2) for place in params.values()), sd)


def runs_searched(sd, seed):
    stage, counts = design.STAGES["through_noise"], []

    def counted(*arguments):
        if proposal := stage(*arguments):
            counts.append(len(proposal.points))
            json.dumps(proposal.memory)
        return proposal

    observed = pulses({"first": 3, "second": 7}, np.random.default_rng(0), sd)
    study = bayesabc.Study(PLACES, observed=observed, seed=seed)
    with patch.dict(design.STAGES, through_noise=counted):
        for _ in range(6):
            play(study, lambda params, rng: pulses(params, rng, sd), 10)
    return sum(counts)


def test_a_search_takes_runs_only_where_it_can_see_through_the_noise():
    assert np.median([runs_searched(0.02, seed) for seed in range(5)]) >= 6
    assert not any(runs_searched(1.0, seed) for seed in range(3))


@pytest.mark.slow
def test_both_of_two_distant_fits_are_found():
    observed = pulses({"first": 3, "second": 7}, np.random.default_rng(0))
    draws = [quick(pulses, PLACES, 150, observed=observed, seed=s).sample(2000) for s in range(5)]
    shares = np.array([(one["first"] < one["second"]).mean() for one in draws])
    assert np.sum(np.abs(shares - 0.5) < 0.48) >= 2  # the two fits' weights are rough
