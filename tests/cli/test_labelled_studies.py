"""Study files with data files, `summarise` and `reuse`, and the words that their users meet."""

import ast
import io
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayesabc
from bayesabc.cli.conditions import condition

STUDY = """budget = 20
seed = 1
workers = 1
batch_size = 10
observed = "data.csv"
[prior]
a = [0, 4]
[simulator]
command = ["awk", "BEGIN { srand({seed}); while (d++ < 3) \
printf \\"%f 7 \\", d * {a} + rand() - 0.5 }"]
"""
DATA = "date,cases,se,beds\n2024-03-01,2,0.3,7\n2024-03-02,,,7\n2024-03-03,6,0.3,7\n"
CODE = """
import pandas as pd
def total(table):
    return {"total": table["cases"].sum()}
def simulate(params, rng):
    return {f"{day}/03/2024": rng.normal(params["a"], 0.3) for day in (14, 13)}
def gap(simulated, observed):
    return sum(abs(simulated[day] - value) for day, value in observed.items() if day[:2] == "13")
"""


@pytest.fixture
def study(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("own-code.py").write_text(CODE)
    Path("data.csv").write_text(DATA)
    Path("s.toml").write_text(STUDY)
    return Path("s.toml")


def table(done):
    return pd.read_csv(io.StringIO(done.stdout))


def mean(cli, name):
    summary = table(cli(f"summary {name} --csv"))
    assert summary["sd"].item() < 0.35  # or the prior would pass, whose mean is as good
    return summary["mean"].item()


def test_a_command_prints_a_dated_table_row_by_row(cli, study):
    done = cli("run s.toml --budget 60")
    assert "'se' is read as the standard errors of 'cases'" in done.stderr
    assert mean(cli, "s.db") == pytest.approx(2, abs=0.1)
    runs = table(cli("export s.toml --simulations -"))
    assert list(runs)[6:9] == ["cases[2024-03-01]", "beds[2024-03-01]", "beds[2024-03-02]"]
    outputs = table(cli("export s.db --outputs -")).pivot_table("value", "id", "label")
    assert (outputs["cases[2024-03-02]"] - 2 * runs["a"]).abs().max() <= 0.5


@pytest.mark.slow
def test_other_summaries_and_another_prior_reuse_the_runs(cli, study):
    cli("run s.toml --budget 60")
    before = Path("s.db").read_bytes()
    study.write_text(STUDY.replace("[0, 4]", "[1, 3]"))
    assert re.search(r'`reuse = ".*s\.db"`', cli("run s.toml", 2).stderr)

    lines = 'reuse = "s.db"\nsummarise = "own-code.py:total"\n'
    Path("t.toml").write_text(lines + STUDY.replace("[0, 4]", "[1, 3]").replace("= 20", "= 0"))
    cli("run t.toml")
    assert mean(cli, "t.db") == pytest.approx(2, abs=0.1)
    runs = table(cli("export t.toml --simulations -"))
    assert (runs["total"] - 4 * runs["a"]).abs().max() <= 1
    assert f"reused      {len(runs)} of these" in cli("status t.toml").stdout
    assert len(table(cli("ask t.toml -n 3"))) == 0
    assert f"from {len(runs) + 3} simulations" in cli("run t.toml --budget 3").stdout
    assert Path("s.db").read_bytes() == before


def test_a_table_tells_the_output_before_it_is_summarised(cli, study):
    Path("data.csv").write_text("day,cases,beds\n1,2,7\n2,,7\n3,6,7\n")
    study.write_text('summarise = "own-code.py:total"\n' + STUDY)
    cli("ask s.toml -n 2")
    told = "id,cases[3],cases[1],beds[1],beds[2],beds[3]\n0,5,4,7,7,7\n1,NA,4,7,7,7\n"
    assert "Give the study file" in cli("tell s.db -", 2, input=told).stderr
    cli("tell s.toml -", input=told)
    runs = table(cli("export s.db --simulations -"))
    assert (runs["status"].tolist(), runs["total"][0]) == (["done", "failed"], 9)


@pytest.mark.usefixtures("rough_posterior")
def test_an_edited_command_is_said_before_the_runs_and_after(cli, study):
    cli("run s.toml --budget 10")
    study.write_text(STUDY.replace("- 0.5", "- 0.6"))
    done = cli("run s.toml --budget 12")
    assert done.stderr.index("Warning: The simulator has changed") < done.stderr.index("12/12")
    for printed in (done.stdout, cli("summary s.db").stdout):
        assert "- The simulator has changed: 10 of the simulations" in printed


@pytest.mark.usefixtures("rough_posterior")
def test_functions_that_know_a_dated_column_by_its_written_dates(cli, study):
    Path("data.csv").write_text("date,cases\n13/03/2024,1\n14/03/2024,30\n")
    text = re.sub("command = .*", 'python = "own-code.py:simulate"', STUDY)
    study.write_text('distance = "own-code.py:gap"\n' + text)
    cli("run s.toml --budget 10")
    runs = table(cli("export s.toml --simulations -"))
    assert runs["discrepancy"].tolist() == pytest.approx((runs["2024-03-13"] - 1).abs())


@pytest.mark.usefixtures("rough_posterior")
def test_findings_and_errors_name_commands_and_keys(cli, study):
    script = "BEGIN { if ({a} > 3) exit 1; srand({seed}); print 5 + {a} + rand() }"
    text = re.sub("command = .*", f'command = ["awk", "{script}"]', STUDY)
    study.write_text(text.replace('observed = "data.csv"', "threshold = 0.01"))
    printed = " ".join(cli("run s.toml").stdout.split())
    cli("report s.toml")
    for shown in (printed, Path("s.html").read_text(), cli("summary s.db --csv").stderr):
        assert "bayesabc status STUDY" in shown
        assert "bayesabc summary STUDY --threshold" in shown
        assert not re.search(r"result\.\w", shown)


def messages(path):
    """The strings of a module, but for its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("either", ".command")):
            skipped |= set(map(id, ast.walk(node.args[0])))  # the words for Python
        if id(node) in skipped:
            continue
        if isinstance(node, ast.JoinedStr):
            skipped |= set(map(id, node.values))
            yield "".join(
                getattr(part, "value", "") if isinstance(part, ast.Constant) else "1"
                for part in node.values
            )
        elif (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and id(node) not in skipped
        ):
            yield node.value


def test_no_message_that_can_reach_the_command_line_names_a_python_call():
    root = Path(bayesabc.__file__).parent
    only_for_python = {"result.py", "plot.py"}
    texts = [
        text
        for path in root.rglob("*.py")
        if path.name not in only_for_python
        for text in messages(path)
    ]
    python = re.compile(r"\b(result|Result|Study)\.\w|bayesabc\.(load|plot)")
    assert any("bayesabc status STUDY" in text for text in texts)
    assert list(filter(python.search, texts)) == []


@pytest.mark.usefixtures("rough_posterior")
def test_a_lone_surrogate_in_a_stored_error_stops_no_command(cli):
    Path("old.db").write_bytes(
        (Path(__file__).parents[1] / "storage/samples/v1_command.db").read_bytes()
    )
    assert "bad byte \ufffd" in cli("status old.db").stdout
    assert "bad byte \ufffd" in cli("export old.db --simulations -").stdout
    assert "1 of 21 simulations failed" in cli("summary old.db").stdout


@pytest.mark.parametrize(
    "name", ["lambda", "µ", "ﬁt", "in", "True", "k.on", "half life", "2x", "R₀"]
)
def test_any_parameter_can_stand_in_a_constraint(name):
    holds = condition(f"2*{name} < b and not {name}^2 > 9", [name, "b"])
    assert [holds({name: value, "b": 5}) for value in (2, 3, -4)] == [True, False, False]


def test_a_constraint_keeps_its_arithmetic_and_shows_the_users_names():
    assert condition("a-b > 0", ["a", "b", "a-b"])({"a": 2, "b": 1, "a-b": -1})
    assert condition("\N{GREEK SMALL LETTER MU} > 0", ["\N{MICRO SIGN}"])({"\N{MICRO SIGN}": 1})
    with pytest.raises(ValueError, match="'lambda % 2' is not allowed"):
        condition("lambda % 2 > 0", ["lambda"])


@pytest.mark.usefixtures("rough_posterior")
def test_counts_may_be_written_with_an_exponent_and_have_a_stated_limit(cli, study):
    study.write_text(STUDY.replace("budget = 20", "budget = 1e3"))
    assert len(table(cli("ask s.toml -n 1e1"))) == 10
    assert "budget      1000\n" in cli("status s.toml").stdout
    assert "from 10 simulations" in cli("run s.toml --budget 1e1").stdout
    assert "the limit is 10,000,000" in cli("export s.toml -n 1000000000", 2).stderr
    assert "not a whole number" in cli("export s.toml -n 2.5", 2).stderr
