"""A large prediction is made in blocks, which must not show in the answer."""

import numpy as np
import pytest
from scipy import stats
from support import space_filling

from bayesabc import _arrays
from bayesabc.noise import Normal
from bayesabc.posterior.fitted import FittedPosterior

TIMES, SEEN = np.linspace(0, 3, 12), 8
PRIOR = {"level": (1, 3), "rate": (0.2, 1.5)}
MIXING = np.random.default_rng(0).standard_normal((len(TIMES), 31)) / 6


def decay(params, rng):
    return params["level"] * np.exp(-params["rate"] * TIMES)


def wandering(params, rng):
    return decay(params, rng) + rng.normal(0, 0.1, len(TIMES)).cumsum()


def mixed(params, rng):
    return np.tanh(MIXING @ params["x"])


def data_from(simulate):
    output = simulate({"level": 2, "rate": 0.8, "x": np.ones(31)}, np.random.default_rng(1))
    return np.where(np.arange(len(TIMES)) < SEEN, output, np.nan)


ROUTES = {
    "solver": (decay, PRIOR, {"noise": Normal(0.1)}),
    "random": (wandering, PRIOR, {}),
    "many": (mixed, {"x": stats.norm(np.zeros(31), 1)}, {"noise": Normal(0.1)}),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
@pytest.mark.parametrize("route", ROUTES)
def test_blocks_give_the_answer_of_the_whole(route, monkeypatch):
    simulate, prior, options = ROUTES[route]
    result = space_filling(simulate, prior, 70, observed=data_from(simulate), **options)
    whole = result.predict(200)
    table = whole.summary()
    monkeypatch.setattr(_arrays, "IN_MEMORY", 350)
    in_blocks = result.predict(200)
    assert np.array(in_blocks) == pytest.approx(np.array(whole), abs=1e-5)
    assert in_blocks.summary().to_numpy() == pytest.approx(table.to_numpy(), abs=1e-5, nan_ok=True)


@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
@pytest.mark.parametrize("method", ["predict", "sample"])
def test_a_request_that_exhausts_the_memory_says_what_to_do(method, monkeypatch):
    def exhaust(*arguments):
        raise MemoryError("Unable to allocate 153. MiB for an array")

    result = space_filling(
        lambda params, rng: rng.normal(params["x"]), {"x": (-3, 3)}, 20, observed=0
    )
    monkeypatch.setattr(FittedPosterior, "draw", exhaust)
    with pytest.raises(MemoryError, match="not enough memory for 2,000 draws"):
        getattr(result, method)(2000)
