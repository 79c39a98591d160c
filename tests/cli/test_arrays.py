"""Arrays and fields in a study file and its templates, and `bayesabc sensitivity`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayesabc import Command, load

FIELD = 'field = "cells.csv", coordinates = ["east", "north"], correlation_length = [2, 40]'
SOLVER = """budget = 40
seed = 1
workers = 1
observed = [1.0, 2.0]
noise = { distribution = "normal", sd = 0.1 }
[prior]
rates = { distribution = "uniform", loc = 0, scale = [1, 2] }
k = { FIELD, median = "guess", log_sd = 0.5 }
[simulator]
command = ["awk", "{ total += $1 } END { print total, $1 }", "model.in"]
templates = ["model.in"]
""".replace("FIELD", FIELD)


@pytest.fixture
def study(cli):
    Path("cells.csv").write_text("East;North;guess\n0;0;1,5\n1;0;1,5\n0;10;20\n")
    Path("model.in").write_text("{k:1*}\n{rates[0]}\n{rates[1]:.6f}\n")
    Path("study.toml").write_text(SOLVER)
    return Path("study.toml")


def test_a_log_normal_field_from_a_table(cli, study):
    study.write_text(SOLVER.replace("40\nseed", "2000\nseed"))
    trials = pd.read_csv(io.StringIO(cli("ask study.toml -n 1024").stdout))
    assert list(trials)[2:] == ["rates[0]", "rates[1]", "k[0]", "k[1]", "k[2]"]
    logs = np.log(trials.iloc[:, 4:])
    assert_allclose(logs.mean(), np.log([1.5, 1.5, 20]), atol=0.02)
    assert_allclose(logs.cov().iloc[0], 0.25 * np.exp([0, -1 / 2, -10 / 40]), atol=0.02)
    assert_allclose(trials.iloc[:, 2:4].max(), [1, 2], atol=0.01)
    assert "parameters  rates, k" in cli("status study.db").stdout


@pytest.mark.parametrize(
    ("form", "correlation"),
    [
        ("gaussian", lambda lag: np.exp(-(lag**2))),
        ("matern", lambda lag: (1 + np.sqrt(3) * lag) * np.exp(-np.sqrt(3) * lag)),
    ],
)
def test_the_smoother_correlations(cli, study, form, correlation):
    text = SOLVER.replace("40\nseed", "2000\nseed")
    study.write_text(text.replace("log_sd", f'correlation = "{form}", log_sd'))
    logs = np.log(pd.read_csv(io.StringIO(cli("ask study.toml -n 1024").stdout)).iloc[:, 4:])
    assert_allclose(logs.corr().iloc[0], correlation(np.array([0, 1 / 2, 10 / 40])), atol=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
def test_a_field_keeps_its_places_in_arviz_and_can_be_drawn(cli, study):
    study.write_text(SOLVER.replace("40\nseed", "25\nseed"))
    cli("run study.toml")
    field = load("study.db").result().to_arviz(40)["posterior"]["k"]
    assert field.coords["k_east"].values.tolist() == [0, 1, 0]
    assert field.coords["k_north"].values.tolist() == [0, 0, 10]
    cli("plot study.db field -o k.png")
    assert Path("k.png").read_bytes().startswith(b"\x89PNG")


def test_check_moves_each_array_as_one(cli, study):
    done = cli("check study.toml")
    assert "Making 5 runs" in done.output
    assert "each changes the output" in done.stdout
    Path("model.in").write_text("{k:1*.1f}\n{rates[0]}\n")
    said = " ".join(cli("check study.toml").stdout.split())
    assert "`rates[1]` never reaches" in said
    assert "rounds `k` too coarsely" in said


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("log_sd", "sd", "either `mean` and `sd`, or"),
        ("log_sd = 0.5", "log_sd = 0", "log_sd` has the value 0"),
        ("[2, 40]", "[2]", "one for each coordinate"),
        ('"north"', '"depth"', "no column 'depth'"),
        ("cells.csv", "cell.csv", "cells.csv"),
        ("correlation_length", "corelation_length", "Did you mean"),
        ("loc = 0,", "size = 3,", "the sizes [2, 3]"),
    ],
)
def test_mistakes_in_the_prior(cli, study, old, new, message):
    study.write_text(SOLVER.replace(old, new))
    assert message in " ".join(cli("check study.toml", status=2).output.split())


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("{k[3]}", "run from {k[0]} to {k[2]}"),
        ("{k:10E12.4}", "Write {k:10*12.4e}"),
        ("{k:4.2f}", "wide"),
    ],
)
def test_mistakes_in_a_template(cli, study, field, message):
    Path("model.in").write_text(field + " {rates}")
    assert message in " ".join(cli("check study.toml", status=2).output.split())


def test_an_array_as_arguments():
    command = Command(
        ["awk", 'BEGIN { print ARGC - 1, ARGV[2], split(ARGV[4], x, ",") }', "{k}", "{j:,}"]
    )
    assert command.run(dict.fromkeys("kj", np.array([1.5, 2.5, 3.5])), 1).tolist() == [4, 2.5, 3]


def test_sensitivity(cli, study):
    assert "--runs 300" in cli("sensitivity study.toml", status=2).output
    shown = cli("sensitivity study.toml --runs 40 --plot sobol.png").stdout
    assert "Emulator of 2 outputs from 40 simulations" in shown
    assert Path("sobol.png").exists()
    table = pd.read_csv(io.StringIO(cli("sensitivity study.toml -o -").stdout))
    assert table["parameter"].tolist() == ["rates[0]", "rates[1]", "k"] * 2
    assert_allclose(table["total"], [0, 0, 1, 0, 1, 0], atol=0.02)
    assert "made by `emulate`" in cli("summary study.emulator.db", status=2).output
    assert not Path("study.db").exists()


def with_prior(entry):
    Path("study.toml").write_text(f"budget = 2000\nseed = 1\n[prior]\nn = {{ {entry} }}\n")


@pytest.mark.parametrize(
    ("more", "means"), [("", [1.6]), (", size = 3", [1.6] * 3), (", loc = [0, 10]", [1.6, 11.6])]
)
def test_a_distribution_whose_argument_is_a_list(cli, more, means):
    with_prior(f'distribution = "poisson_binom", p = [0.2, 0.5, 0.9]{more}')
    trials = pd.read_csv(io.StringIO(cli("ask study.toml -n 256").stdout))
    assert_allclose(trials.iloc[:, 2:].mean(), means, atol=0.1)
    assert "parameters  n" in cli("status study.db").stdout


@pytest.mark.parametrize("value", ["0.5", "[]"])
def test_such_an_argument_must_be_a_list(cli, value):
    with_prior(f'distribution = "poisson_binom", p = {value}')
    assert "needs a list of numbers" in cli("ask study.toml", status=2).output
