"""A user's program, written against release 00d92b8, on which it passes.

It calls every public name, argument, command, flag and study-file key of that release, and must
keep passing as it stands. Run it in an empty folder.
"""

import csv
import io
import math
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import LocalCluster
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import bayesabc
from bayesabc.cli import app

PRIOR = {"a": (-3, 3), "b": stats.norm(0, 1.5)}
QUIET = {"workers": 1, "batch_size": 10, "seed": 1, "progress": False}
COLUMNS = ["id", "a", "b", "discrepancy", "status", "seconds", "error"]


def pair(params, rng):
    return rng.normal([params["a"], params["b"]], 0.3)


def euclidean(simulated, observed):
    assert type(simulated) is type(observed) is np.ndarray
    return float(np.linalg.norm(simulated - observed))


def allowed(params):
    return params["a"] > -2.5


def raised(kind, call):
    try:
        call()
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def use_infer_and_its_result():
    result = bayesabc.infer(pair, PRIOR, 30, observed=[1, 0.5], **QUIET)
    assert isinstance(result, bayesabc.Result)
    assert (result.names, result.seed, result.stop_reason) == (("a", "b"), 1, "budget")
    assert (result.surrogate, result.threshold) == ("summaries", 0)
    assert result.surrogate_reason in " ".join(repr(result).split())
    assert "<table>" in result._repr_html_()
    assert list(result.simulations) == COLUMNS
    summary = result.summary()
    assert list(summary) == ["mean", "sd", "2.5%", "50%", "97.5%", "mean_low", "mean_high"]
    assert np.allclose(summary["mean"], [1, 0.5], atol=0.3)
    assert result.sample(n=5, seed=None, estimator="median").shape == (5, 2)
    near, far = result.logpdf(points=[[1, 0.5], [-2, 0.5]], estimator="mean")
    assert near > far
    logs = result.pointwise(points={"a": 1, "b": 0.5}, quantiles=[0.1])
    assert list(logs) == ["log_mean", "log_median", "log_variance", "log_mad", "log_10%"]
    assert math.isfinite(result.log_bayes_risk(loss="variance"))
    assert result.discrepancy(output=[1, 0.5]) == 0
    assert result.history(at=[20, 30])["simulations"].tolist() == [20, 20, 30, 30]
    assert result.with_threshold(threshold=2.0).threshold == 2
    assert result.with_surrogate(surrogate="focused").surrogate == "focused"
    assert result.to_arviz(n=40, seed=1)["observed_data"]["summaries"].values.tolist() == [1, 0.5]

    possible = result.uncertainty(paths=50, nodes=400, hyperparameters="map", seed=1)
    assert isinstance(possible, bayesabc.Uncertainty)
    assert possible.mean.shape == possible.sd.shape == (len(possible.ess), 2) == (50, 2)
    assert possible.reliable in (True, False)
    assert list(possible.interval(level=0.9)) == ["mean_low", "mean_high"]
    assert possible.expectation(fn=lambda p: p["a"] > -2).min() > 0.9
    assert list(possible.marginal(name="a", level=0.9)) == ["low", "median", "high", "mean"]

    plot = bayesabc.plot
    figures = [plot.posterior(result=result, truth={"a": 1}), plot.history(result=result, at=2)]
    for draw in (plot.marginals, plot.simulations, plot.fit, plot.summaries):
        figures.append(draw(result=result))
    assert all(isinstance(figure, Figure) for figure in figures)
    pyplot.close("all")
    assert "<h1>" in result.report(path="result.html").read_text("utf-8")


def use_every_option():
    normal = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    prior = bayesabc.JointPrior(
        names=["a", "b"],
        logpdf=normal.logpdf,
        sample=lambda n, rng: normal.rvs(n, random_state=rng),
        bounds=[(-np.inf, np.inf)] * 2,
    )
    functions = {"prior": prior, "distance": euclidean, "constraint": allowed}
    with ThreadPoolExecutor(2) as pool:
        result = bayesabc.infer(
            simulate=lambda params, rng: pd.Series(pair(params, rng), ["first", "second"]),
            budget=14,
            observed=pd.Series({"x": 1, "y": 0.5}),
            threshold=0.8,
            batch_size=2,
            acquisition="maxv",
            surrogate="global",
            kernel="matern52",
            initial_design=12,
            soft_design=False,
            tolerance=0.01,
            workers=2,
            executor=pool,
            asynchronous=True,
            timeout=None,
            store="options.db",
            seed=3,
            progress=False,
            **functions,
        )
    stored = bayesabc.load(store="options.db", **functions)
    assert stored.simulations.equals(result.simulations)
    assert (stored.successes, stored.result().threshold) == (14, 0.8)
    error = raised(bayesabc.StoreError, lambda: bayesabc.Study(PRIOR, store="options.db"))
    assert isinstance(error, ValueError)
    error = raised(
        bayesabc.SimulationError, lambda: bayesabc.infer(lambda p, r: 1 / 0, PRIOR, 20, **QUIET)
    )
    assert isinstance(error.study, bayesabc.Study)


def use_ask_and_tell():
    study = bayesabc.Study(
        prior=PRIOR,
        observed={"x": 1, "y": [0.5]},
        distance=lambda s, o: abs(s["x"] - o["x"]) + abs(s["y"] - o["y"]).sum(),
        threshold=None,
        constraint=allowed,
        acquisition="eiv",
        surrogate="auto",
        kernel="squared_exponential",
        initial_design=10,
        soft_design=True,
        store=Path("study.db"),
        seed=1,
    )
    *trials, late = study.ask(n=13)
    assert study.pending[-1] == late == bayesabc.Trial(id=12, params=late.params, seed=late.seed)
    for trial in trials:
        x, y = pair(trial.params, np.random.default_rng(trial.seed))
        study.tell(id=trial.id, value={"y": [y], "x": x}, seconds=1.5)
    study.tell(late.id, error="too slow", timed_out=True)
    assert study.add(params={"a": 1, "b": 0}, value={"x": 1, "y": [0]}, seconds=2) == 13
    assert (study.names, study.seed, study.initial_design) == (("a", "b"), 1, 10)
    assert repr(study) == "Study of a, b: 13 done, 1 failed, 0 pending"
    with warnings.catch_warnings(action="error"):
        raised(bayesabc.ReliabilityWarning, study.result)
    findings = study.result(threshold=1.0, surrogate="global", warn=False).diagnose()
    [finding] = [finding for finding in findings if finding.code == "failed_simulations"]
    assert finding == bayesabc.Finding(
        code=finding.code, message=finding.message, advice=finding.advice
    )


def use_a_command_and_the_examples():
    arguments = [
        "sh",
        "-c",
        "echo {a} {seed} {{a}} >all; cut -d ' ' -f 1,2 all >out",
        "{directory}",
    ]
    command = bayesabc.Command(
        arguments=arguments, output="out", keep=True, scratch="runs", directory="."
    )
    assert command.run(params={"a": 0.5}, seed=7).tolist() == [0.5, 7]
    assert command({"a": 0.5}, np.random.default_rng(0))[0] == 0.5
    assert len(list(Path("runs").iterdir())) == 2

    assert {"flu", "unimodal"} <= set(bayesabc.examples.names())
    example = bayesabc.examples.get(name="unimodal")
    assert isinstance(example, bayesabc.examples.Example)
    fields = "title simulate prior observed distance threshold budget batch_size truth exact_logpdf"
    own = bayesabc.examples.Example(**{name: getattr(example, name) for name in fields.split()})
    assert len(own.infer(budget=10, **QUIET).simulations) == 10
    assert bayesabc.__version__[0].isdecimal()


def cli(line, status=0, **options):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False, **options)
    assert done.exit_code == status, done.output
    return done.stdout


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


EVERY_KEY = """budget = 12
observed = "observed.csv"
distance = "manhattan"
threshold = 2.5
constraint = "mu > sigma / 4 and log(sigma) > -2"
batch_size = 6
acquisition = "lcb"
surrogate = "global"
kernel = "matern52"
initial_design = 12
soft_design = false
tolerance = 0.01
workers = 1
asynchronous = false
timeout = 600
store = "every.db"
seed = 2
progress = false
[prior]
mu = [0, 10]
sigma = { distribution = "gamma", a = 2, loc = 0, scale = 1 }
[simulator]
command = ["sh", "-c", "echo {mu} {sigma} > out.txt"]
output = "out.txt"
keep = true
scratch = "scratch"
"""
IN_PYTHON = """observed = {{ x = 1 }}
executor = "{address}"
distance = "own-code.py:gap"
constraint = "own-code.py:allowed"
[prior]
a = [-3, 3]
[simulator]
python = "own-code.py:simulate"
"""
CODE = """
simulate = lambda params, rng: {"x": rng.normal(params["a"])}
gap = lambda simulated, observed: abs(simulated["x"] - observed["x"])
allowed = lambda params: params["a"] > 0
"""


def use_the_study_file():
    Path("observed.csv").write_text("mean,sd\n4.2,1.3\n")
    Path("every.toml").write_text(EVERY_KEY)
    assert "Threshold 2.5 (given)" in cli("run every.toml")
    assert len(list(Path("scratch").iterdir())) == 12
    run = rows(cli("export every.toml --simulations -"))[0]
    assert math.isclose(
        float(run["discrepancy"]), abs(float(run["mu"]) - 4.2) + abs(float(run["sd"]) - 1.3)
    )

    Path("own-code.py").write_text(CODE)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        Path("python.toml").write_text(IN_PYTHON.format(address=cluster.scheduler_address))
        assert "from 10 simulations" in cli("run python.toml --budget 10 --workers 10")


def use_the_commands():
    for language, file in {"python": "model.py", "r": "model.R", "c": "model.c"}.items():
        cli(f"init {language} --language {language}")
        assert Path(language, file).exists()
    study = "python/study.toml"
    asked = rows(cli(f"ask {study} -n 12"))
    assert rows(cli(f"ask {study} --pending")) == asked
    results = [f"{r['id']},{float(r['mu']) + int(r['id']) % 3 / 9},{r['sigma']},,2" for r in asked]
    results[-1] = "11,NA,NA,out of memory,1"
    cli(f"tell {study} -", input="\n".join(["id,mean,sd,error,seconds", *results]))
    Path("old.csv").write_text("mu,sigma,mean,sd\n4,1,4.1,1.1\n")
    cli(f"import {study} old.csv")
    assert "done        12\nfailed      1\n" in cli("status python/study.db")
    fit = f"{study} --threshold 3 --surrogate global"
    assert "Threshold 3 (given)" in cli(f"summary {fit}")
    assert [row["parameter"] for row in rows(cli(f"summary {fit} --csv"))] == ["mu", "sigma"]
    cli(f"report {fit} --output page.html")
    for kind in ("posterior", "marginals", "simulations", "history", "fit", "summaries"):
        cli(f"plot {fit} {kind} -o {kind}.svg")
    cli(f"export {fit} --samples draws.csv --simulations runs.csv --netcdf draws.nc -n 40")
    assert [len(pd.read_csv(name)) for name in ("draws.csv", "runs.csv")] == [40, 13]
    cli("demo unimodal --budget 10 --workers 1 --seed 2 --output demo.png")
    assert all(
        Path(name).stat().st_size for name in ("page.html", "fit.svg", "draws.nc", "demo.png")
    )
    cli("run absent.toml", status=2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, use in list(globals().items()):
        if name.startswith("use_"):
            use()
            print(name, file=sys.stderr)
    print("done")
