"""The search for the best fit of a random simulator whose noise is faint."""

import json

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


def runs_searched(monkeypatch, sd):
    stage, counts = design.STAGES["through_noise"], []

    def counted(*arguments):
        if proposal := stage(*arguments):
            counts.append(len(proposal.points))
            json.dumps(proposal.memory)
        return proposal

    monkeypatch.setitem(design.STAGES, "through_noise", counted)
    observed = pulses({"first": 3, "second": 7}, np.random.default_rng(0), sd)
    study = bayesabc.Study(PLACES, observed=observed, seed=1)
    for _ in range(6):
        play(study, lambda params, rng: pulses(params, rng, sd), 10)
    return sum(counts)


def test_a_search_takes_runs_only_where_it_can_see_through_the_noise(monkeypatch):
    assert runs_searched(monkeypatch, sd=0.02) >= 6
    assert runs_searched(monkeypatch, sd=1.0) == 0


@pytest.mark.slow
def test_both_of_two_distant_fits_are_found():
    observed = pulses({"first": 3, "second": 7}, np.random.default_rng(0))
    draws = [quick(pulses, PLACES, 150, observed=observed, seed=s).sample(2000) for s in range(5)]
    shares = np.array([(one["first"] < one["second"]).mean() for one in draws])
    assert np.sum(np.abs(shares - 0.5) < 0.48) >= 2  # the two fits' weights are rough
