"""A user's program, written against release 12390a5, on which it passes.

It calls what that release added to the first, and must keep passing as it stands. Run it in an
empty folder.
"""

import io
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import bayesabc
from bayesabc import plot
from bayesabc.cli import app
from bayesabc.noise import LogNormal, NegativeBinomial, Normal, Poisson

QUIET = {"workers": 1, "batch_size": 10, "seed": 1, "progress": False}
DATES = pd.date_range("2024-03-01", periods=9, name="date")
DAYS = np.arange(9.0)
PRIOR = {"rate": (0.05, 0.6), "start": stats.randint(5, 30), "share": 0.5}


def solver(params, rng):
    cases = params["start"] * np.exp(params["rate"] * DAYS)
    return pd.DataFrame({"cases": cases, "beds": params["share"] * cases}, DATES)


def counted(params, rng):
    return solver(params, rng).apply(rng.poisson)


DATA = solver({"rate": 0.3, "start": 12, "share": 0.5}, None)[:6].round()
DATA.iloc[2, 0] = np.nan


def near(result, name, value, margin):
    return abs(result.sample(300)[name].mean() - value) < margin


def use_noise_and_predictions():
    noise = {"cases": LogNormal("sigma"), "beds": Poisson()}
    prior = PRIOR | {"sigma": (0.01, 0.5)}
    result = bayesabc.infer(solver, prior, 60, observed=DATA, noise=noise, store="a.db", **QUIET)
    assert result.surrogate == "outputs"
    assert near(result, "rate", 0.3, 0.03)
    assert list(result.outputs[0]) == ["cases", "beds"]
    assert list(result.sensitivity()) == ["rate", "start"]
    assert "cases[2024-03-02]" in result.sensitivity().index

    emulated = result.predict(50, seed=1, conditional=False, noise=False)
    assert isinstance(emulated, bayesabc.Prediction)
    table = emulated.summary()
    assert list(table) == ["mean", "sd", "2.5%", "5%", "50%", "95%", "97.5%", "observed"]
    assert table.loc[("beds", DATES[1]), "observed"] == DATA["beds"].iloc[1]
    assert abs(table.loc[("cases", DATES[-1]), "50%"] / 132 - 1) < 0.2
    with ThreadPoolExecutor(1) as pool:
        real = result.predict(4, simulate=solver, executor=pool, progress=False, store="p.db")
    again = result.predict(4, simulate=solver, workers=1, timeout=600, progress=False)
    assert real.summary().equals(again.summary())
    options = {"outputs": ["cases"], "labels": {"cases": "Cases"}, "level": 0.8}
    axes = Figure().subplots()
    plot.prediction({"emulated": emulated, "real": real}, **options, ax=axes)
    assert axes.get_ylabel() == "Cases"
    plot.posterior({"one": result}, parameters=["rate"], labels={"rate": "r"}, simulations=False)
    assert result.to_arviz(40)["posterior_predictive"]["beds"].shape[-1] == 6

    fits = {}
    for name, other in {"normal": Normal(cov=np.eye(12)), "wide": NegativeBinomial(2)}.items():
        fits[name] = bayesabc.infer(
            solver, PRIOR, 10, observed=DATA, noise=other, reuse="a.db", **QUIET
        )
    table = bayesabc.compare(fits)
    assert table["probability"]["normal"] > 0.99
    assert table["log_evidence"].idxmax() == "normal"


def totals(table):
    return table.sum()


def use_summaries_and_retry():
    study = bayesabc.Study(PRIOR, observed=DATA, summarise=totals, store="b.db", seed=1)
    for trial in study.ask(30):
        study.tell(trial.id, counted(trial.params, np.random.default_rng(trial.seed)))
    [trial] = study.ask(1)
    study.tell(trial.id, error="no licence")
    study.retry([trial.id])
    assert study.pending == [trial]
    assert study.outputs[0].index.equals(DATES)
    result = bayesabc.load("b.db", summarise=totals).result(warn=False)
    assert result.surrogate == "summaries"
    assert set(result.uncertainty(paths=50).doubt().index) == {"rate", "start"}


def use_pairing_by_position():
    by_year = pd.Series([7.41, 5.49, 4.07], pd.Index([1990, 1991, 1992], name="year"))

    def by_step(params, rng):
        return pd.Series(10 * np.exp(-params["k"] * np.arange(1, 4)), [1, 2, 3])

    options = {"observed": by_year, "noise": Normal(0.05)}
    assert near(bayesabc.infer(by_step, {"k": (0, 1)}, 20, **options, **QUIET), "k", 0.3, 0.01)

    def with_times(params, rng):
        return pd.DataFrame({"t": [1, 2, 3], "y": by_step(params, rng).to_numpy()})

    def gap(simulated, observed):
        return float(np.abs(simulated[:, 1] - observed[:, 1]).sum())

    options = {"observed": with_times({"k": 0.3}, None), "distance": gap}
    assert near(bayesabc.infer(with_times, {"k": (0, 1)}, 30, **options, **QUIET), "k", 0.3, 0.05)


def cli(line, status=0):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


SCRIPT = """BEGIN {
    print "day,cases" > "out.csv"
    for (d = 0; d < 7; d++) print d "," {start} * exp({rate:8.5f} * d) > "out.csv"
}
"""
STUDY = """budget = 30
observed = "data.csv"
noise = { distribution = "normal", sd = "se" }
seed = 1
workers = 1
batch_size = 10
[prior]
rate = [0.05, 0.6]
start = 12
[simulator]
command = ["awk", "-f", "model.awk"]
templates = ["model.awk"]
output = "out.csv"
"""


def use_the_study_file_and_commands():
    Path("model.awk").write_text(SCRIPT)
    Path("data.csv").write_text("Counts\n\nday;cases;se\n1;16,2;1\n2;NA;1\n4;39,8;2\n")
    Path("s.toml").write_text(STUDY)
    assert "No check found a problem" in cli("check s.toml --runs 4 --workers 1")
    cli("run s.toml")
    cli("retry s.toml")
    summary = pd.read_csv(io.StringIO(cli("summary s.toml --csv")), index_col=0)
    assert abs(summary["mean"]["rate"] - 0.3) < 0.01
    cli("predict s.toml -n 20 --seed 2 --no-noise --no-conditional --draws draws.csv")
    assert pd.read_csv("draws.csv")["cases[6]"].between(55, 95).all()
    cli("predict s.toml -n 3 --simulate --workers 1 --store real.db --output real.csv")
    Path("halved.toml").write_text(STUDY.replace("start = 12", "start = 6"))
    cli("predict s.toml -n 3 --workers 1 --scenario halved.toml --output halved.csv")
    assert pd.read_csv("halved.csv")["mean"].sum() < pd.read_csv("real.csv")["mean"].sum()
    cli("plot s.toml prediction --show cases --label cases=Cases -o fit.png")
    cli("export s.toml --outputs outputs.csv")
    assert len(pd.read_csv("outputs.csv")) >= 30

    wide = STUDY.replace('sd = "se"', "sd = 30").replace("budget = 30", 'reuse = "s.db"')
    Path("wide.toml").write_text(wide)
    cli("run wide.toml --budget 0")
    table = pd.read_csv(io.StringIO(cli("compare s.toml wide.toml --csv")), index_col=0)
    assert table["log_evidence"].idxmax() == "s"
    cli("init solver --solver")
    assert "noise" in Path("solver/study.toml").read_text()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, use in list(globals().items()):
        if name.startswith("use_"):
            use()
            print(name, file=sys.stderr)
    print("done")
