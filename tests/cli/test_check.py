"""`bayesabc check`, and the study that `init --solver` writes."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesabc
from bayesabc.cli.check_report import duration, time_needed
from bayesabc.cli.probing import Probe

STUDY = """budget = 40
workers = 1
observed = {{ x = 1.25, y = 2 }}
{options}
[prior]
a = [0, 2]
b = [0, 4]
[simulator]
command = ["awk", "BEGIN {{ print 1 >> \\"{{directory}}/calls\\"; {script} }}"]
"""


def check(cli, script, options="", flags="", status=0):
    Path("s.toml").write_text(STUDY.format(script=script, options=options))
    return " ".join(cli(f"check s.toml {flags}", status).output.split())


def calls():
    return len(Path("calls").read_text().split())


@pytest.mark.usefixtures("rough_posterior")
def test_a_sound_study_shows_its_values_and_stores_nothing(cli):
    said = check(cli, "srand({seed}); print {a} + rand() / 1000, {b}")
    observed, simulated = map(float, re.search(r" x (\S+) (\S+)", said).groups())
    assert (observed, simulated) == (1.25, pytest.approx(1, abs=0.02))
    assert "parameters each changes the output seed changes the output, and the same" in said
    assert "so 40 runs, 1 at a time" in said
    assert said.endswith("No check found a problem.")
    assert calls() == 5
    assert not Path("s.db").exists()
    cli("run s.toml --budget 10")
    assert "so 30 runs" in cli("check s.toml").stdout


@pytest.mark.usefixtures("rough_posterior")
def test_parameters_that_are_not_passed_or_are_ignored(cli):
    said = check(cli, "ignored = {a}; srand({seed}); print rand(), 1")
    assert "no effect seen: a; never passed to the program: b" in said
    assert "The parameter `b` never reaches the program" in said
    assert re.search(r"Moving `a` from 1\S* to 1\.\d+ left the output exactly as it was", said)
    assert calls() == 4
    warned = cli("run s.toml --budget 10").stderr
    assert warned.startswith("Warning: The parameter `b` never reaches the program")


def test_a_simulator_without_noise_is_told_to_have_an_error_model(cli):
    assert "Describe the error of the measurements with `noise`" in check(cli, "print {a}, {b}")
    noise = 'noise = { distribution = "normal", sd = 1 }'
    assert check(cli, "print {a}, {b}", noise).endswith("No check found a problem.")


def test_a_program_that_seeds_itself_hides_which_parameters_matter(cli):
    said = check(cli, '\\"wc -l < {directory}/calls\\" | getline count; print {a} + count, {b}')
    assert "parameters not known: a, b" in said
    assert "Pass {seed} to the program" in said


def test_the_runs_are_limited_and_obey_the_constraint(cli):
    script = "if ({a} + {b} >= 1) exit 3; srand({seed}); print {a} + rand(), {b}"
    said = check(cli, script, 'constraint = "a + b < 1"', "--runs 4")
    assert calls() == 4
    assert "not tried (`--runs 5` tries all): b" in said
    assert "4/4 simulations, 0 failed" in said


@pytest.mark.parametrize(
    ("script", "status", "words"),
    [
        ("print {a}, {b}; exit 3", 2, "5 of the 5 runs failed"),
        ("print {a}, {b}, 3", 2, "gave 3 numbers"),
        ('print {a} + {b}, \\"NaN\\"', 2, "NaN or infinity, as at `y`"),
        ("if ({b} > 3) exit 3; print {a}, {b}", 0, "1 of the 5 runs failed"),
    ],
)
def test_failures_are_shown(cli, script, status, words):
    assert words in check(cli, script, status=status)


def test_a_python_simulator_whose_parameter_changes_only_the_future(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("own-code.py").write_text(
        "def simulate(params, rng):\n"
        "    return {'x': rng.normal(params['a']), 'y': 2, 'later': params['b']}\n"
    )
    study = STUDY.format(script="", options="")
    Path("s.toml").write_text(re.sub("command = .*", 'python = "own-code.py:simulate"', study))
    assert "changed only values that are not" in " ".join(cli("check s.toml").stdout.split())


def test_the_time_counts_whole_rounds_of_successful_runs():
    probes = [Probe(None, seconds=3000), Probe(None, seconds=4200), Probe(None, None, "bad", 1)]
    assert "takes 60 minutes, so 41 runs, 8 at a time, take about 6 hours" in time_needed(
        probes, 41, 8
    )
    assert list(map(duration, [0.01234, 119, 86400 * 123])) == [
        "0.012 seconds",
        "120 seconds",
        "120 days",
    ]


def exact_epidemic(data):
    """Each parameter's posterior mean and sd, on a grid that holds all of the posterior."""
    axes = np.linspace(0.48, 0.8, 65), np.linspace(2.4, 6, 73), np.arange(2.0, 10)
    rate, days, first = np.meshgrid(*axes)
    susceptible, infectious, log_likelihood = 5000 - first, first, 0
    for count in data["cases"]:
        before = susceptible
        for _ in range(200):
            infected = rate * susceptible * infectious / 5000 / 200
            susceptible = susceptible - infected
            infectious = infectious + infected - infectious / days / 200
        if not np.isnan(count):
            log_likelihood += stats.poisson.logpmf(count, before - susceptible)
    weights = special.softmax(log_likelihood)
    grids = {"contact_rate": rate, "days_infectious": days, "index_cases": first}
    means = {name: (weights * grid).sum() for name, grid in grids.items()}
    return {n: (m, (weights * (grids[n] - m) ** 2).sum() ** 0.5) for n, m in means.items()}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="needs cc")
@pytest.mark.usefixtures("rough_table")
def test_the_solver_that_init_writes_passes_its_check_and_finds_its_exact_posterior(cli):
    steps = cli("init new --solver").stderr.splitlines()
    assert "Install or compile it" in cli("check new/study.toml", 2).stderr
    subprocess.run(steps[1].split(), check=True)
    assert cli("check new/study.toml --workers 1").stdout.endswith("No check found a problem.\n")
    cli("run new/study.toml --workers 1")
    draws = bayesabc.load("new/study.db").result(warn=False).sample(4000)
    for name, (mean, sd) in exact_epidemic(pd.read_csv("new/cases.csv", comment="#")).items():
        assert draws[name].mean() == pytest.approx(mean, abs=0.2 * sd)
        assert draws[name].std() == pytest.approx(sd, rel=0.15)
    manual = (Path(__file__).parents[2] / "docs/tutorial-program.md").read_text("utf-8")
    shown = re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]
    assert tomllib.loads(shown) == tomllib.loads(Path("new/study.toml").read_text())
    assert "would be overwritten" in cli("init new --solver", 2).stderr
    assert "Leave out `--language`" in cli("init other --solver --language r", 2).stderr


def test_version(cli):
    assert cli("--version").stdout == f"bayesabc {bayesabc.__version__}\n"
