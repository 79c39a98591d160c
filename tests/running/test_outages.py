"""A fault of the machinery is never evidence, and a region that truly fails still is."""

import math
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from support import SQUARE, bowl, play, quick

from bayesabc import Command, ReliabilityWarning, SimulationError, Study, load

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
CHEAP = {"surrogate": "focused"}


class Licensed:
    """Fails in its calls from `start` up to `end`, and truly wherever a > `edge`."""

    def __init__(self, start=math.inf, end=math.inf, edge=math.inf, symptom=ConnectionError):
        self.start, self.end, self.edge, self.symptom = start, end, edge, symptom
        self.calls, self._lock = [], threading.Lock()

    def __call__(self, params, rng):
        with self._lock:
            is_down = self.start <= len(self.calls) < self.end
            self.calls.append(params["a"])
        if is_down and isinstance(self.symptom, type):
            raise self.symptom("no licence")
        if is_down:
            return self.symptom
        if params["a"] > self.edge:
            raise OverflowError("diverged")
        return bowl(params, rng)


def runs(result):
    return result.simulations[["id", "a", "b", "discrepancy", "status"]]


@cache
def undisturbed(batch_size=10, edge=math.inf):
    return runs(quick(Licensed(edge=edge), batch_size=batch_size, **CHEAP))


@pytest.mark.parametrize(
    ("symptom", "words"), [(ConnectionError, "no licence"), (np.nan, "NaN"), ([1, 2], "shape")]
)
def test_a_resume_in_an_outage_stops_early_and_costs_nothing(tmp_path, symptom, words):
    options = CHEAP | {"store": tmp_path / "run.db"}
    quick(Licensed(), budget=20, **options)
    for _ in range(2):
        down = Licensed(0, symptom=symptom)
        with pytest.raises(SimulationError, match=f"(?s)once succeeded.*{words}"):
            quick(down, budget=300, **options)
        assert len(down.calls) == 6
        assert repr(load(options["store"])) == "Study of a, b: 20 done, 0 failed, 10 pending"
    assert runs(quick(Licensed(), **options)).equals(undisturbed())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "batch_size", "edge"),
    [
        (1, 10, math.inf),
        (8, 10, math.inf),
        (14, 10, math.inf),
        (19, 10, math.inf),
        (29, 10, math.inf),
        (24, 1, math.inf),
        (9, 10, 1.5),
        (18, 10, 1.5),
    ],
)
def test_an_outage_from_any_moment_leaves_no_trace(tmp_path, start, batch_size, edge):
    """Even the trials that were chosen in the light of its first failures are taken back."""
    options = CHEAP | {"store": tmp_path / "run.db", "batch_size": batch_size}
    with pytest.raises(SimulationError, match="no licence") as caught:
        quick(Licensed(start, edge=edge), **options)
    assert not caught.value.study.simulations["error"].str.contains("licence").any()
    assert runs(quick(Licensed(edge=edge), **options)).equals(undisturbed(batch_size, edge))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_runs_that_hold_their_licence_do_not_vouch_for_those_that_get_none(asynchronous):
    licensed = Licensed(22)

    def simulate(params, rng):
        value = licensed(params, rng)
        time.sleep(0.05 * rng.random())
        return value

    with ThreadPoolExecutor(5) as pool, pytest.raises(SimulationError, match="licence") as caught:
        quick(simulate, budget=300, executor=pool, workers=5, asynchronous=asynchronous, **CHEAP)
    assert caught.value.study.simulations["status"].eq("done").all()
    assert len(licensed.calls) < 60


@pytest.mark.parametrize(("start", "end"), [(0, 5), (12, 15), (12, 16), (29, 31)])
def test_an_outage_that_passes_is_made_good_without_stopping(start, end, capsys):
    assert runs(quick(Licensed(start, end), **CHEAP)).equals(undisturbed())
    assert "now succeeds" in capsys.readouterr().err


def test_an_interruption_during_the_inquiry_leaves_no_failure(tmp_path):
    licensed = Licensed(14)

    def simulate(params, rng):
        if len(licensed.calls) == 17:
            raise KeyboardInterrupt
        return licensed(params, rng)

    result = quick(simulate, store=tmp_path / "run.db", **CHEAP)
    assert result.simulations["status"].tolist() == ["done"] * 14


def test_a_kill_during_the_inquiry_is_made_good_on_resuming(tmp_path):
    licensed = Licensed(14)

    def simulate(params, rng):
        if len(licensed.calls) == 17:  # the store as `kill -9` would leave it
            (tmp_path / "killed.db").write_bytes((tmp_path / "run.db").read_bytes())
        return licensed(params, rng)

    with pytest.raises(SimulationError):
        quick(simulate, store=tmp_path / "run.db", **CHEAP)
    assert repr(load(tmp_path / "killed.db")) == "Study of a, b: 14 done, 3 failed, 3 pending"
    assert runs(quick(Licensed(), store=tmp_path / "killed.db", **CHEAP)).equals(undisturbed())


@pytest.mark.parametrize(("stored", "repeats"), [(1, 1), (2, 0)])
def test_a_failure_is_repeated_after_a_kill_only_if_nothing_had_succeeded(
    tmp_path, stored, repeats
):
    calls, options = [], CHEAP | {"budget": 10}

    def simulate(params, rng):
        if len(calls) == stored:  # the store as `kill -9` would leave it
            (tmp_path / "killed.db").write_bytes((tmp_path / "run.db").read_bytes())
        calls.append(params)
        return np.nan if params == calls[0] else bowl(params, rng)

    quick(simulate, store=tmp_path / "run.db", **options)
    quick(simulate, store=tmp_path / "killed.db", **options)
    assert calls[10:].count(calls[0]) == repeats
    assert len(calls[10:]) == 10 - stored + repeats


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_region_that_truly_fails_is_stored_at_the_cost_of_a_few_repeats(tmp_path, seed):
    """Three quarters of the prior fail. Ask and tell, which repeats nothing, is the reference."""
    licensed, options = Licensed(edge=-1.5), CHEAP | {"seed": seed, "initial_design": 20}
    table = runs(quick(licensed, budget=60, store=tmp_path / "run.db", **options))
    study = Study(SQUARE, **options)
    for size in (20, 10, 10, 10, 10):
        play(study, lambda p, rng: bowl(p, rng) if p["a"] <= -1.5 else np.nan, size)
    assert table.equals(runs(study))
    assert 60 < len(licensed.calls) <= 66
    quick(again := Licensed(edge=-1.5), budget=60, store=tmp_path / "run.db", **options)
    assert again.calls == []


@pytest.mark.parametrize("seed", range(4))
def test_a_simulator_that_often_fails_by_chance_is_not_stopped(seed):
    chance = np.random.default_rng(seed)

    def simulate(params, rng):
        return bowl(params, rng) if chance.random() < 0.6 else np.nan

    table = quick(simulate, budget=100, initial_design=100, **CHEAP).simulations
    assert len(table) == 100
    assert 20 < table["error"].count() < 50


def test_a_program_that_has_gone_stops_the_run(tmp_path):
    (program := tmp_path / "bin").symlink_to("/bin/echo")
    script = f'"{tmp_path}/bin" "$1" | grep .'
    command = Command(["sh", "-c", script, "sh", "{a}", "{b}"], scratch=tmp_path / "runs")
    options = CHEAP | {"store": tmp_path / "run.db"}
    quick(command, budget=20, **options)
    program.unlink()
    with pytest.raises(SimulationError, match="not found"):
        quick(command, **options)
    program.symlink_to("/bin/echo")
    assert quick(command, **options).simulations["status"].tolist() == ["done"] * 30


def test_a_machine_that_kills_every_run_stops_the_study(tmp_path):
    script = 'if [ -e "$3" ]; then exit 143; fi; echo "$1"'
    arguments = ["sh", "-c", script, "sh", "{a}", "{b}", f"{tmp_path}/limit"]
    command, options = Command(arguments, scratch=tmp_path), CHEAP | {"store": tmp_path / "run.db"}
    quick(command, budget=10, **options)
    (tmp_path / "limit").touch()
    with pytest.raises(SimulationError, match="status 143") as caught:
        quick(command, **options)
    assert repr(caught.value.study) == "Study of a, b: 10 done, 0 failed, 10 pending"


def test_ask_warns_of_more_failures_in_a_row_than_chance_explains():
    study = Study(SQUARE, seed=1, initial_design=40)
    play(study, bowl, 20)
    play(study, lambda params, rng: np.nan, 2)
    with warnings.catch_warnings(action="error"):
        play(study, lambda params, rng: np.nan, 8)
    with pytest.warns(ReliabilityWarning, match=r"ids 20 to 29.*`retry`"):
        study.ask(1)
