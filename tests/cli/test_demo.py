import subprocess
import sys

import pytest
from matplotlib import image
from typer.testing import CliRunner

from bayesabc import examples
from bayesabc.cli import app


@pytest.mark.slow
def test_demo_prints_a_posterior_and_saves_a_plot_from_any_folder(tmp_path):
    command = [sys.executable, "-m", "bayesabc", "demo", "--budget", "40"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    for words in ("Influenza", "40 simulations", "days_in_bed", "mean_low", "flu_posterior.png"):
        assert words in output
    assert output.index("flu_prediction.png") < output.index("flu_posterior.png")
    for name in ("flu_prediction.png", "flu_posterior.png"):
        assert image.imread(tmp_path / name).std() > 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "files"), [("lynx_hare", {"x.svg", "x_prediction.svg"}), ("unimodal", {"x.svg"})]
)
@pytest.mark.usefixtures("rough_posterior")
def test_the_prediction_is_drawn_where_there_is_one(cli, tmp_path, example, files):
    cli(f"demo {example} --budget 30 --workers 1 --output x.svg")
    assert {path.name for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["measles"], ", ".join(examples.names())),
        (["--budget", "3"], "`budget` is 3"),
        (["--workers", "0"], "`workers` is 0"),
        (["--output", "missing/plot.png"], "Cannot write"),
        (["--output", "plot.doc"], ".png"),
    ],
)
def test_a_bad_request_gets_a_message_and_no_traceback(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = CliRunner().invoke(app, ["demo", *arguments])
    assert outcome.exit_code == 2
    assert message in outcome.output
    assert list(tmp_path.iterdir()) == []
