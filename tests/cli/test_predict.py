"""`bayesabc predict`, on a line whose posterior and predictions are known exactly."""

import io
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

from bayesabc.cli import app

STUDY = """budget = 30
batch_size = 10
seed = 1
workers = 1
observed = "data.csv"
noise = { distribution = "normal", sd = 0.5 }
[prior]
slope = [0, 4]
start = 0
[simulator]
command = ["awk", "-f", "line.awk"]
templates = ["line.awk"]
output = "stdout.log"
"""
PROGRAM = """BEGIN {
    print 1 >> "{directory}/calls"; print "date,level"
    while (day++ < 5) printf "2024-03-0%d,%.9f\\n", day, {start} + {slope} * day
}"""
DAYS = np.arange(1, 6)
SLOPE, SLOPE_SD = (1 * 2.2 + 3 * 5.9) / 10, 0.5 / 10**0.5  # by least squares


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "s.toml").write_text(STUDY)
    (folder / "line.awk").write_text(PROGRAM)
    (folder / "data.csv").write_text("date,level\n2024-03-01,2.2\n2024-03-02,\n2024-03-03,5.9\n")
    assert CliRunner().invoke(app, ["run", str(folder / "s.toml")]).exit_code == 0
    (folder / "calls").write_text("")
    return folder


@pytest.fixture(autouse=True)
def study(cli, finished):
    shutil.copytree(finished, ".", dirs_exist_ok=True)


def table(done):
    return pd.read_csv(io.StringIO(done.stdout))


def calls():
    return len(Path("calls").read_text().split())


def test_the_table_holds_the_exact_prediction_and_costs_no_run(cli):
    done = cli("predict s.toml")
    measured, true = table(done), table(cli("predict s.db --no-noise"))
    assert measured["date"].tolist() == [f"2024-03-0{day}" for day in DAYS]
    assert measured["observed"].dropna().tolist() == [2.2, 5.9]
    assert true["mean"].tolist() == pytest.approx(SLOPE * DAYS, rel=0.02)
    assert true["sd"].tolist() == pytest.approx(SLOPE_SD * DAYS, rel=0.12)
    assert measured["sd"].tolist() == pytest.approx(np.hypot(SLOPE_SD * DAYS, 0.5), rel=0.12)
    assert "conditioned" in done.stderr
    assert calls() == 0
    assert cli("predict s.toml -n 7 -o table.csv --draws draws.csv").stdout == ""
    assert (len(pd.read_csv("table.csv")), pd.read_csv("draws.csv").shape) == (5, (7, 6))


@pytest.mark.usefixtures("rough_posterior")
def test_a_plot_takes_names_and_labels(cli):
    cli("plot s.toml prediction --show level --label level=metres -o p.svg")
    assert "metres" in Path("p.svg").read_text()
    assert "`--show`" in cli("plot s.toml --show slop", 2).stderr
    assert "Write a name, =" in cli("plot s.toml --label slope", 2).stderr


def test_real_runs_resume_and_scenarios_share_their_draws(cli):
    Path("raised.toml").write_text("[prior]\nstart = 10\n")
    cli("predict s.toml --simulate -n 2")
    options = "-n 4 --no-noise --draws -"
    usual = table(cli(f"predict s.toml --simulate {options}"))
    assert calls() == 4
    assert usual["level[2024-03-05]"].tolist() == pytest.approx(5 * usual["slope"])
    raised = table(cli(f"predict s.toml --scenario raised.toml {options}"))
    assert (raised - usual)["level[2024-03-05]"].tolist() == pytest.approx([10] * 4)
    Path("raised.toml").write_text("[prior]\nstart = 11\n")
    assert (
        "`--store` of its own" in cli(f"predict s.toml --scenario raised.toml {options}", 2).stderr
    )


@pytest.mark.cluster
def test_check_and_real_runs_go_to_the_studys_scheduler(cli):
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        Path("s.toml").write_text(f'executor = "{cluster.scheduler_address}"\n{STUDY}')
        assert cli("check s.toml").stdout.endswith("No check found a problem.\n")
        assert len(table(cli("predict s.toml --simulate -n 3"))) == 5
        assert cluster.workers[0].state.executed_count == calls() == 4 + 3


def test_a_scenario_may_have_its_own_simulator_and_new_parameters(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("own-code.py").write_text("other = lambda p, rng: {'y': p['slope'] * p['factor']}\n")
    text = '[prior]\nfactor = 3\n[simulator]\npython = "own-code.py:other"\n'
    Path("other.toml").write_text(text)
    line = "predict s.toml --scenario other.toml -n 3 --no-noise --draws -"
    draws = table(cli(line))
    assert draws["y"].tolist() == pytest.approx(3 * draws["slope"])
    Path("other.toml").write_text(text.replace("3", "4"))
    assert "another simulator" in cli(line, 2).stderr


@pytest.mark.parametrize(
    ("options", "scenario", "words"),
    [
        ("--simulate", "", "as in `-n 50`"),
        ("--workers 2", "", "is for real runs"),
        ("-o s.db", "", "End it with"),
        ("--scenario other.toml -n 2", "strat = 1", "Did you mean 'start'?"),
        ("--scenario other.toml -n 2", "extra = [0, 1]", "has no posterior"),
    ],
)
def test_a_mistake_costs_no_run(cli, options, scenario, words):
    Path("other.toml").write_text(f"[prior]\n{scenario}\n")
    assert words in cli(f"predict s.toml {options}", 2).stderr
    assert calls() == 0


def test_scenarios_with_their_difference(cli):
    Path("higher.toml").write_text("[prior]\nstart = 2\n")
    done = cli("scenarios s.toml higher.toml -n 6 -o - --plot plans.png")
    means = table(done).groupby("scenario", sort=False)["mean"].apply(list)
    assert list(means.index) == ["usual", "higher", "usual - higher"]
    assert means["usual - higher"] == pytest.approx([-2] * 5)
    assert "already differ within the data" in done.stderr
    assert Path("plans.png").exists()
    assert "usual - higher" in cli("scenarios s.toml higher.toml -n 6").stdout
    assert calls() == 12


def test_status_runs_none_of_a_study_files_code(cli):
    Path("theirs.py").write_text("open('ran', 'w').close()\ndef f(x): return x")
    Path("s.toml").write_text('summarise = "theirs.py:f"\n' + STUDY)
    assert "done        30" in cli("status s.toml").stdout
    cli("retry s.toml")
    assert not Path("ran").exists()
