import inspect
import io
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from support import wait_until

import bayesabc

STUDY = """budget = 30
seed = 1
workers = 1
batch_size = 10
[prior]
a = [-3, 3]
rate = { distribution = "loguniform", a = 1e-3, b = 1 }
[simulator]
python = "toy_model.py:simulate"
"""
MODEL = """
def simulate(params, rng):
    if params["a"] > 2.2:
        raise ValueError("=cmd|' /C calc'!A0;@SUM(1) \\x1b[2J")
    return params["a"] * params["a"] + rng.normal()
"""


@pytest.fixture
def study(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "toy_model", raising=False)
    Path("toy_model.py").write_text(MODEL)
    Path("s.toml").write_text(STUDY)
    return Path("s.toml")


def numbers_if_possible(column):
    """By Python's own parser, which older pandas is not as exact as."""
    for kind in (int, float):
        with suppress(ValueError):
            return column.map(kind)
    return column


def table(text):
    return pd.read_csv(io.StringIO(text), engine="python", dtype=str).apply(numbers_if_possible)


@pytest.mark.slow
@pytest.mark.parametrize(("language", "tool"), [("python", "sh"), ("c", "cc"), ("r", "Rscript")])
def test_what_init_writes_finds_its_known_posterior(cli, monkeypatch, language, tool):
    monkeypatch.setenv("R_DEFAULT_PACKAGES", "stats")  # the others take half of each run's time
    if not shutil.which(tool):
        pytest.skip(f"needs {tool}")
    steps = cli(f"init new --language {language}").stderr.splitlines()
    if language == "c":
        subprocess.run(steps[1].split(), check=True)
    done = cli("run new/study.toml --budget 50 --workers 1")
    assert "Posterior given the summaries from 50 simulations" in done.stdout
    assert "50/50 simulations" in done.stderr
    assert len(done.stderr.splitlines()) <= 11
    summary = table(cli("summary new/study.db --csv").stdout).set_index("parameter")
    # The exact sds are 0.19 and 0.135, and the prior's 2.9 and 1.4. Fifty runs leave them rough.
    assert summary["mean"].tolist() == pytest.approx([4.2, 1.32], abs=0.25)
    assert (summary["sd"] / [0.19, 0.135]).between(0.5, 2.5).all()
    assert "would be overwritten" in cli("init new", 2).stderr


@pytest.mark.usefixtures("rough_posterior")
def test_the_template_shows_every_option_and_each_is_accepted(cli):
    cli("init")
    lines = Path("study.toml").read_text().splitlines()
    shown = {line.lstrip("# ").split(" = ")[0] for line in lines}
    assert set(inspect.signature(bayesabc.infer).parameters) - shown == {"simulate", "prior"}
    skipped = (
        "# executor",
        "# noise",
        "# output",
        "# templates",
        "# python",
        "# summarise",
        "# reuse",
        "# layout",
        "# interpolate",
    )
    enabled = [
        s[2:] if s[:2] == "# " and s.split()[2:3] == ["="] and not s.startswith(skipped) else s
        for s in lines
    ]
    Path("study.toml").write_text("\n".join(enabled))
    assert "Threshold 1.5 (given)" in cli("run study.toml --budget 14 --workers 2").stdout
    runs = table(cli("export study.toml --simulations -").stdout)
    assert (runs["mu"] > runs["sigma"]).all()
    assert runs["discrepancy"].tolist() == pytest.approx(
        np.hypot(runs["mean"] - 4.2, runs["sd"] - 1.3)
    )
    assert len(list(Path("runs").iterdir())) == 14


@pytest.mark.usefixtures("rough_posterior")
def test_ask_and_tell_give_the_run_that_run_gives(cli, study):
    assert "has not started" in cli("status s.toml").stdout
    for _ in range(3):
        asked = table(cli("ask s.toml -n 10").stdout)
        assert list(asked) == ["id", "seed", "a", "rate"]
        assert table(cli("ask s.db --pending").stdout).equals(asked)
        noise = [np.random.default_rng(seed).normal() for seed in asked["seed"]]
        results = asked.assign(discrepancy=(asked["a"] ** 2 + noise).where(asked["a"] <= 2.2))
        cli("tell s.toml -", input=results[::-1].to_csv(na_rep="NA"))
    spent = cli("ask s.toml")
    assert (spent.stdout, "budget of 30" in spent.stderr) == ("id,seed,a,rate\n", True)
    told = bayesabc.load("s.db").simulations
    Path("s.db").unlink()
    cli("run s.toml")
    columns = ["a", "rate", "discrepancy", "status"]
    pd.testing.assert_frame_equal(
        bayesabc.load("s.db").simulations[columns], told[columns], check_exact=True
    )


@pytest.mark.usefixtures("rough_posterior")
def test_exports_keep_numbers_exact_and_messages_inert(cli, study):
    cli("run s.toml")
    cli("export s.toml --samples d.csv --simulations r.csv --netcdf p.nc -n 100")
    result = bayesabc.load("s.db").result(warn=False)
    assert table(Path("d.csv").read_text()).equals(result.sample(100))
    assert (
        arviz.from_netcdf("p.nc")["posterior"]["a"].values.ravel().tolist()
        == result.sample(100)["a"].tolist()
    )
    assert ";'@SUM" in Path("r.csv").read_text()
    assert "\x1b" not in (status := cli("status s.db").stdout)
    assert "ValueError: =cmd" in status

    Path("other.toml").write_text(STUDY)
    assert "Added 30" in cli("import other.toml r.csv").stderr
    assert "Added 0" in cli("import other.toml r.csv").stderr
    columns = ["a", "rate", "discrepancy", "status", "seconds"]
    assert bayesabc.load("other.db").simulations[columns].equals(result.simulations[columns])
    cli("plot s.toml simulations")
    assert Path("s_simulations.pdf").read_bytes().startswith(b"%PDF")
    assert "End it with" in cli("export s.toml --samples s.db", 2).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("rough_posterior")
def test_status_and_report_work_during_a_run_and_a_second_run_is_refused(cli, study):
    pause = "import itertools, pathlib, time\ncalls = itertools.count()\n"
    stall = "    if next(calls) == 15:\n        pathlib.Path('stalled').touch(), time.sleep(600)\n"
    Path("toy_model.py").write_text(pause + MODEL.replace("    if params", f"{stall}    if params"))
    with subprocess.Popen([sys.executable, "-m", "bayesabc", "run", "s.toml"]) as driver:
        try:
            wait_until(Path("stalled").exists)
            status = cli("status s.toml").stdout
            assert f"yes, process {driver.pid}" in status
            assert "pending     5" in status
            cli("report s.db")
            assert "already running" in cli("run s.toml", 2).stderr
        finally:
            driver.kill()
    assert "from 15 simulations" in Path("s.html").read_text()
    assert "running     no" in cli("status s.toml").stdout


@pytest.mark.usefixtures("rough_posterior")
def test_ctrl_c_prints_the_result_so_far_and_exits_with_130(cli, study, ctrl_c_works):
    stop = "    if next(calls) == 15:\n        signal.raise_signal(signal.SIGINT)\n"
    head = "import itertools, signal\ncalls = itertools.count()\n"
    Path("toy_model.py").write_text(head + MODEL.replace("    if params", f"{stop}    if params"))
    done = cli("run s.toml", 130)
    assert "from 15 simulations" in done.stdout
    assert "The same command resumes" in done.stderr


@pytest.mark.cluster
@pytest.mark.usefixtures("rough_posterior")
def test_a_study_file_names_its_data_its_functions_and_a_dask_scheduler(cli, study):
    Path("data.csv").write_text("x,y\n1,2\n")
    Path("own-code.py").write_text(
        "import os\n"
        "def simulate(params, rng):\n"
        f"    assert os.getpid() != {os.getpid()}\n"
        "    return {'x': params['a'] + rng.normal(), 'y': 7}\n"
        "def gap(simulated, observed):\n"
        "    return abs(simulated['x'] - observed['x']) + simulated['y'] * observed['y']\n"
        "def allowed(params):\n"
        "    return params['a'] > 0.5\n"
    )
    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        options = (
            f'executor = "{cluster.scheduler_address}"\nobserved = "data.csv"\n'
            'distance = "own-code.py:gap"\nconstraint = "own-code.py:allowed"\n'
        )
        study.write_text(options + STUDY.replace("toy_model", "own-code"))
        cli("run s.toml --budget 20")
    runs = table(cli("export s.toml --simulations -").stdout)
    assert runs["status"].tolist() == ["done"] * 20
    assert runs["a"].min() > 0.5
    assert runs["discrepancy"].tolist() == pytest.approx((runs["x"] - 1).abs() + 14)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "budgte", "`budgte` is not a known key. Did you mean 'budget'?"),
        ("budget = 30", "", "`budget` is missing"),
        ("budget = 30", 'budget = "30"', "`budget` must be a whole number"),
        ("seed = 1", 'surrogate = "focussed"', "Did you mean 'focused'?"),
        ("seed = 1", "seed = ", "line 2"),
        (
            "seed = 1",
            'constraint = "a > rat"',
            "`constraint`: 'rat' is no parameter. Did you mean 'rate'?",
        ),
        ("seed = 1", "constraint = '__import__(\"os\").getpid()'", "is not allowed"),
        ("seed = 1", 'observed = [1]\ndistance = "euclidian"', "Did you mean 'euclidean'?"),
        ("seed = 1", 'observed = "absent.csv"', "absent.csv does not exist"),
        ("[prior]", "[priors]", "Did you mean 'prior'?"),
        ("[-3, 3]", "[3, -3]", "reversed bounds"),
        ("[-3, 3]", "[-3, 3]\ntimeout = 5", "move it above the first [table]"),
        ('"loguniform"', '"log_uniform"', "Did you mean 'loguniform'?"),
        ("distribution", "distrbution", "spelling of 'distrbution'"),
        ("b = 1 }", "high = 1 }", "loguniform takes a, b, loc, scale"),
        (", b = 1 }", " }", "lacks b"),
        ("python =", "pyton =", "`simulator.pyton` is not a known key. Did you mean 'python'?"),
        (":simulate", ":simulat", "Did you mean 'simulate'?"),
        ("toy_model.py", "toy_modle.py", "Did you mean 'toy_model.py'?"),
        ('python = "toy_model.py:simulate"', 'command = "Rscript m.R"', "pass a list"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(cli, study, old, new, words):
    study.write_text(STUDY.replace(old, new))
    done = cli("run s.toml", 2)
    assert done.stderr.startswith("Error: s.toml: ")
    assert words in done.stderr
    assert done.stdout == ""
    assert not Path("s.db").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_may_be_saved_as_windows_does(cli, study, encoding):
    study.write_bytes(f"# Café\n{STUDY}".replace("\n", "\r\n").encode(encoding))
    assert len(table(cli("ask s.toml -n 3").stdout)) == 3


def test_help_loads_no_numerical_library():
    script = "import sys, bayesabc.cli; print({'numpy', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
