import numpy as np
import pytest
from scipy import stats

from benchmarks import runs
from benchmarks.accuracy import Draws, marginal_tv
from benchmarks.paper import main
from benchmarks.plan import SIMULATORS
from benchmarks.references import bounds_of, replicates


def test_marginal_tv_of_two_normals_is_the_known_value():
    rng = np.random.default_rng(0)
    first, second = (Draws.unweighted(rng.normal([0, shift], 1, (100_000, 2))) for shift in (0, 1))
    exact = (0 + 2 * stats.norm.cdf(0.5) - 1) / 2
    assert marginal_tv(first, second, np.tile([-8, 8], (2, 1))) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("model", SIMULATORS)
def test_independent_references_agree(model):
    assert 0 < marginal_tv(*replicates(model), bounds_of(model)) <= 0.04


def test_a_kept_run_is_measured_again_without_simulating(tmp_path, monkeypatch):
    run = runs.Run("bimodal", "maxv", 5, seed=0, budget=30)
    first = runs.measure(run, "errors", tmp_path)
    assert first["simulations"].tolist() == [10, 30]
    (tmp_path / f"{run.name}.errors.json").unlink()
    monkeypatch.setattr(runs, "simulations", None)
    assert runs.measure(run, "errors", tmp_path).equals(first)


def test_the_command_writes_its_figure_and_table(tmp_path, capsys):
    main(["--quick", "race", "--workers", "1", "--runs", str(tmp_path)])
    assert (tmp_path / "quick/report/race.png").stat().st_size > 0
    assert "| lorenz | 1 | 30 |" in capsys.readouterr().out
