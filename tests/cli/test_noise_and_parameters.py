"""Error models, integers and fixed parameters in a study file and its tables."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesabc.cli.study_file import read_study_file
from bayesabc.study import campaign_of

PRIOR = """[prior]
a = [0, 4]
count = { distribution = "randint", low = 100, high = 900 }
size = 5000
sigma = [0.1, 2]
"""
TWO = "day,hare,lynx,spread|1,4,7,0.5|2,,9,0.25|3,6,8,2"
OBSERVED, SIMULATED = np.array([4, 7, 9, 6, 8]), np.array([5, 6, 7, 8, 9])
HARE = np.array([True, False, False, True, False])
SPREAD = np.array([0.5, 0.5, 0.25, 2, 2])
COV = np.array([[2, 0.5], [0.5, 1]])


def write(noise, data=TWO):
    Path("data.csv").write_text(data.replace("|", "\n"))
    Path("s.toml").write_text(f'budget = 30\nobserved = "data.csv"\nnoise = {noise}\n{PRIOR}')


def log_likelihood(noise, data, simulated):
    """At sigma = 0.75. `simulated` has a value for each observed one, row by row."""
    write(noise, data)
    outputs = campaign_of(read_study_file(Path("s.toml")).study(False)).outputs
    row = outputs.data.values.copy()
    row[outputs.data.present] = simulated
    errors = outputs.errors.in_order(np.flatnonzero(outputs.data.present))
    return errors.log_likelihood(
        row[None, outputs.data.present], {"sigma": np.array([0.75])}
    ).item()


def table(done):
    return pd.read_csv(io.StringIO(done.stdout), dtype=str)


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ('{ distribution = "normal", sd = "spread" }', stats.norm(SIMULATED, SPREAD).logpdf),
        (
            '{ distribution = "normal", sd = { lynx = "Spread", hare = 3 } }',
            stats.norm(SIMULATED, np.where(HARE, 3, SPREAD)).logpdf,
        ),
        (
            '{ distribution = "LogNormal", sd = { hare = "sigma", lynx = "spread" } }',
            stats.lognorm(np.where(HARE, 0.75, SPREAD), scale=SIMULATED).logpdf,
        ),
        (
            '{ distribution = "negative binomial", dispersion = "spread" }',
            stats.nbinom(SPREAD, SPREAD / (SPREAD + SIMULATED)).logpmf,
        ),
        (
            '{ hare = "poisson", lynx = { distribution = "normal", sd = "spread" } }',
            lambda x: np.where(
                HARE, stats.poisson.logpmf(x, SIMULATED), stats.norm.logpdf(x, SIMULATED, SPREAD)
            ),
        ),
    ],
)
def test_each_spelling_gives_its_textbook_likelihood(cli, noise, expected):
    assert log_likelihood(noise, TWO, SIMULATED) == pytest.approx(expected(OBSERVED).sum())


@pytest.mark.parametrize(
    ("noise", "data"),
    [
        ('"normal"', "day,y,se|1,4,0.5|2,,|3,7,2"),
        ('"normal"', "day,x,se,y,se|1,4,0.5,7,2|2,,,,"),
        ('"normal"', "name,value,error|x,4,0.5|y,7,2"),
        ('{ distribution = "normal", sd = "se" }', "y;se|4;0,5|7;2"),
        ('{ distribution = "normal", sd = "sd" }', "day,mean,sd|1,4,0.5|2,7,2"),
        ('{ distribution = "normal", sd = [0.5, 2] }', "day,y|1,4|2,7"),
        ('{ y = { distribution = "normal", sd = "w" } }', "w,day,y|0.5,1,4|2,2,7"),
        ('{ distribution = "normal", sd = { x = "u", y = "v" } }', "x,u,y,v|4,0.5,7,2"),
        ('{ distribution = "normal", sd = { y = "w", x = 0.5 } }', "name,value,w|x,4,9|y,7,2"),
    ],
)
def test_standard_errors_weight_data_of_every_form(cli, noise, data):
    expected = stats.norm([5, 6], [0.5, 2]).logpdf([4, 7]).sum()
    assert log_likelihood(noise, data, [5, 6]) == pytest.approx(expected)
    assert read_study_file(Path("s.toml")).remarks == []


@pytest.mark.parametrize(
    "matrix", [None, "2 0.5|0.5 1", "x;y|2;0,5|0,5;1", ",y,x|y,1,0.5|x,0.5,2", "y,x|1,0.5|0.5,2"]
)
def test_a_covariance_is_a_list_or_a_file(cli, matrix):
    Path("cov.csv").write_text((matrix or "").replace("|", "\n"))
    noise = f"""{{ distribution = "normal", cov = {'"cov.csv"' if matrix else COV.tolist()} }}"""
    expected = stats.multivariate_normal([5, 6], COV).logpdf([4, 7])
    assert log_likelihood(noise, "x,y|4,7", [5, 6]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("noise", "words"),
    [
        ("0.3", "`noise` is 0.3. Write, say, { distribution"),
        ("{ sd = 0.3 }", "`noise` needs the key `distribution`"),
        ('{ distribution = "poison" }', "Did you mean 'poisson'?"),
        ('{ distribution = "normal", sigma = 1 }', "normal takes sd or cov"),
        ('"lognormal"', "`noise` needs `sd`"),
        ('{ distribution = "normal", sd = "spred" }', "Did you mean 'spread'?"),
        ('{ distribution = "normal", sd = -1 }', "Give a positive number"),
        ('{ distribution = "normal", sd = "hare" }', "nan at `lynx[2]`"),
        ('{ distribution = "normal", cov = "data.csv" }', "line 3: '' is not a number"),
        ('{ hare = "poisson", lynks = "poisson" }', "'lynks', which `observed` lacks"),
    ],
)
def test_a_mistake_in_noise_names_its_key(cli, noise, words):
    write(noise)
    assert words in cli("ask s.toml", 2).stderr
    assert not Path("s.db").exists()


def test_integers_stay_whole_and_error_scales_need_no_column(cli):
    write('{ distribution = "normal", sd = "sigma" }', "x,y|4,7")
    asked = table(cli("ask s.toml -n 3"))
    assert list(asked) == ["id", "seed", "a", "count", "size"]
    assert asked["count"].str.isdecimal().all()
    assert set(asked["size"]) == {"5000"}
    told = asked.assign(x=1, y=2)
    for wrong in ({"size": 4000}, {"count": told["count"].astype(int) + 1}):
        assert (
            "but trial 0 has" in cli("tell s.toml -", 2, input=told.assign(**wrong).to_csv()).stderr
        )
    cli("tell s.toml -", input=told.to_csv())
    exported = cli("export s.toml --simulations -")
    assert table(exported)["count"].equals(asked["count"])
    assert "sigma" not in table(exported)
    assert "Added 0 simulations; 3 were" in cli("import s.toml -", input=exported.stdout).stderr

    rows = "a,count,size,x,y\n1,{},{},3,3\n"
    assert "fixes it at 5000" in cli("import s.toml -", 2, input=rows.format(200, 4000)).stderr
    assert "outside the prior" in cli("import s.toml -", 2, input=rows.format(200.5, 5000)).stderr
    assert "Added 1" in cli("import s.toml -", input=rows.format(200, "5e3")).stderr
    assert "Added 0" in cli("import s.toml -", input=rows.format(200, 5000)).stderr


@pytest.mark.usefixtures("rough_posterior")
def test_a_command_gets_integers_and_fixed_values_as_written(cli):
    script = "case {count}{size}{timeout} in *.*) exit 1;; esac; echo {a}{count}"
    study = PRIOR.replace("sigma = [0.1, 2]", "timeout = { fixed = 3 }")
    simulator = f'[simulator]\ncommand = ["sh", "-c", "{script}"]\n'
    Path("s.toml").write_text(f"budget = 10\nworkers = 1\n{study}{simulator}")
    cli("run s.toml")
    assert "done        10" in cli("status s.toml").stdout
    assert table(cli("export s.toml -n 20"))["count"].str.isdecimal().all()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('n = { distribution = "integer", low = 1, high = 5 }', "Did you mean 'randint'?"),
        ('n = { distribution = "poisson", mu = 3, scale = 2 }', "poisson takes mu, loc."),
        ('noise = { distribution = "poisson" }', "move it above the first [table]"),
        ("threshold = 2", "`threshold = { fixed = 2 }`"),
        ('n = { distribution = "randint", low = 5, high = 1 }', '"randint", low = 1, high = 21'),
        ('n = "5"', "or a fixed number"),
        ("n = true", "or a fixed number"),
    ],
)
def test_a_mistake_in_the_prior_names_its_key(cli, line, words):
    Path("s.toml").write_text(f"{PRIOR}{line}\n")
    assert words in cli("ask s.toml", 2).stderr


def test_retry_takes_ids_and_ranges(cli):
    Path("s.toml").write_text(PRIOR)
    cli("ask s.toml -n 6")
    assert "No run has failed" in cli("retry s.toml").stderr
    cli("tell s.toml -", input="id,discrepancy\n0,1\n" + "".join(f"{i},NA\n" for i in range(1, 6)))
    assert "Run 0 succeeded" in cli("retry s.toml 0-2", 2).stderr
    assert "'3-1' is no id" in cli("retry s.toml 3-1", 2).stderr
    assert "ids 1 to 2, 4" in cli("retry s.db 1 to 2, 4").stderr
    assert table(cli("ask s.toml --pending"))["id"].tolist() == ["1", "2", "4"]
    assert "ids 3, 5" in cli("retry s.toml").stderr


def test_the_cluster_table_is_checked_only_when_it_is_used(cli):
    simulator = '[simulator]\ncommand = ["echo", "{a}"]\n[cluster]\nkind = "slurn"\n'
    Path("s.toml").write_text(f"budget = 20\n{PRIOR}{simulator}")
    for command in ("run", "check"):
        assert "Did you mean 'slurm'?" in cli(f"{command} s.toml", 2).stderr
    cli("ask s.toml")
    Path("s.toml").write_text(f'executor = "elsewhere"\n{PRIOR}{simulator}')
    assert "both say where to run" in cli("ask s.toml", 2).stderr


RIVER = "Date;rain[mm];Q[l/s];se|30.12.2012;2.5;nan;nan|31.12.2012;0;3.5;0.2|01.01.2013;7;4.25;0.3"


def test_only_the_columns_that_are_named_are_compared(cli):
    write('{ distribution = "normal" }\nlayout = { values = ["Q[l/s]"] }', RIVER)
    study = read_study_file(Path("s.toml")).study(only_to_read=False)
    outputs = campaign_of(study).outputs
    assert outputs.labels == ["Q[l/s][2012-12-31]", "Q[l/s][2013-01-01]"]
    assert outputs.compared_errors.spread(np.ones((1, 2)), {}).tolist() == [[0.2, 0.3]]


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ('values = ["Q"]', "no column. Its columns are 'Date', 'rain[mm]'"),
        ('values = "Date"', "column 'Date': '30.12.2012' is not a number"),
        ("values = []", "`layout.values` is empty"),
        ('value = "Q[l/s]"', "`layout.value` is not a known key"),
    ],
)
def test_a_layout_that_does_not_suit_the_file_is_refused(cli, layout, words):
    write(f'{{ distribution = "normal", sd = 1 }}\nlayout = {{ {layout} }}', RIVER)
    with pytest.raises(ValueError, match=re.escape(words)):
        read_study_file(Path("s.toml"))


LEVELS, FITTED = np.array([4, 7, 1]), np.array([5, 6, 2])
LASTING = np.exp(-np.abs(np.subtract.outer([0, 2, 3], [0, 2, 3])) / 2)
ONE = "day,level|0,4|2,7|3,1"


@pytest.mark.parametrize(
    ("noise", "data", "exact"),
    [
        (
            '{ distribution = "normal", sd = 1, relative = "sigma" }',
            ONE,
            stats.norm.logpdf(LEVELS, FITTED, np.hypot(1, 0.75 * FITTED)).sum(),
        ),
        (
            '[{ distribution = "normal", sd = 1 }, '
            '{ distribution = "normal", sd = "sigma", correlation_time = 2 }]',
            ONE,
            stats.multivariate_normal(FITTED, np.eye(3) + 0.75**2 * LASTING).logpdf(LEVELS),
        ),
        (
            '{ distribution = "student_t", sd = "sigma", dof = 4 }',
            ONE,
            stats.t.logpdf(LEVELS, 4, FITTED, 0.75).sum(),
        ),
        *(
            (noise, data, 2 * stats.norm.logpdf(1) + stats.norm.logcdf(-0.5))
            for noise, data in [
                ('{ distribution = "normal", sd = 1, limits = { low = 1.5 } }', ONE),
                ('{ distribution = "normal", sd = 1, limits = [1.5, inf] }', ONE),
                (
                    '{ distribution = "normal", sd = 1, limits = { low = "lod" } }',
                    "day,level,lod|0,4,1|2,7,NA|3,1,1.5",
                ),
                ('{ distribution = "normal", sd = 1 }', "day,level|0,4|2,7|3,<1.5"),
                ('{ distribution = "normal", sd = 1 }', "day;level|0;4,0|2;7|3;< 1,5"),
                ('{ distribution = "normal", sd = 1 }', "level|4|7|≤1.5"),
            ]
        ),
    ],
)
def test_errors_of_an_imperfect_model(cli, noise, data, exact):
    assert log_likelihood(noise, data, FITTED) == pytest.approx(exact)


def test_trials_come_from_a_column_and_a_likelihood_from_a_file(cli):
    noise, data = '{ distribution = "binomial", trials = "tested" }', "day,ill,tested|0,4,10|2,7,20"
    exact = stats.binom.logpmf([4, 7], [10, 20], [0.3, 0.5]).sum()
    assert log_likelihood(noise, data, [0.3, 0.5]) == pytest.approx(exact)
    Path("s.db").unlink()
    Path("own.py").write_text("def fit(s, o, p):\n    return -abs(s - o) / p['sigma']\n")
    noise = '{ distribution = "custom", log_likelihood = "own.py:fit", parameters = ["sigma"] }'
    assert log_likelihood(noise, ONE, FITTED) == pytest.approx(-4)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ('{ distribution = "student_t", sd = 1 }', "needs `dof`"),
        ('{ distribution = "normal", sd = 1, limits = 3 }', "low = 0.5"),
        ('[{ distribution = "normal", sd = 1 }, "poisson"]', "cannot be added"),
        ('[{ distribution = "normal", sd = 1 }, "auto"]', "Give each a `distribution`"),
        ('"automatic"', "Did you mean 'auto'"),
    ],
)
def test_mistakes_in_the_further_error_models_are_named(cli, noise, message):
    write(noise, ONE)
    with pytest.raises(ValueError, match=message):
        read_study_file(Path("s.toml"))
