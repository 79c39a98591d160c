"""What `tell` makes of a scheduler's or a script's own columns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesabc

PRIOR = {"rate": (0, 1), "size": (1000, 9000)}


@pytest.fixture
def study(cli):
    study = bayesabc.Study(PRIOR, observed={"mean": 4, "sd": 1}, store="s.db", seed=1)
    study.ask(4)
    return study


def tell(cli, column, cell, status=0):
    return cli("tell s.db -", status, input=f"id,mean,sd,{column}\n0,4.2,1.3,{cell}\n").stderr


@pytest.mark.parametrize(
    ("column", "cell", "outcome"),
    [
        *(("error", cell, "done") for cell in ("0", "0.0", "FALSE", "none", "No", "NULL", "-", "")),
        *(("error", cell, "failed") for cell in ("1", "137", "TRUE", "diverged")),
        *(("status", cell, "done") for cell in ("COMPLETED", "done", "OK", "0", "")),
        *(
            ("status", cell, "failed")
            for cell in ("CANCELLED", "CANCELLED by 1042", "OUT_OF_MEMORY", "OUT_OF_ME+", "error")
        ),
        ("status", "TIMEOUT", "timeout"),
        ("State", "NODE_FAIL", "failed"),
        ("state", "Texas", "done"),
        ("state", "CA", "done"),
    ],
)
def test_the_words_for_success_and_failure(cli, study, column, cell, outcome):
    tell(cli, column, cell)
    assert study.simulations["status"].tolist() == [outcome]
    assert outcome == "done" or cell in study.simulations["error"][0]


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("error", "0.003", "column 'error': '0.003' is ambiguous"),
        ("error", "1e-9", "is ambiguous"),
        ("status", "WEIRD", "column 'status': 'WEIRD' is no known status"),
        ("status", "1", "no known status"),
        ("status", "RUNNING", "has not finished"),
        ("status,error", "COMPLETED,slow to converge", "those of a good run"),
    ],
)
def test_what_could_be_either_is_refused(cli, study, column, cell, words):
    message = tell(cli, column, cell, 2)
    assert "line 2" in message
    assert words in message
    assert len(study.pending) == 4


def asked(study):
    rows = [{"id": trial.id, "seed": trial.seed} | trial.params for trial in study.pending]
    return pd.DataFrame(rows).assign(mean=4.2, sd=1.3)


@pytest.mark.parametrize(
    "written",
    [
        lambda table: table.to_csv(),
        lambda table: table.to_csv(float_format="%.2f"),
        lambda table: table.to_csv(float_format="%.3g"),
        lambda table: table.round({"size": -1}).to_csv(sep=";", decimal=","),
        lambda table: table.astype({"rate": np.float32}).to_csv(float_format="%.17g"),
        lambda table: table.assign(seed=table["seed"].map("{:.2E}".format)).to_csv(),
        lambda table: table.assign(rate=np.nan).to_csv(),
    ],
)
def test_parameters_and_seeds_may_be_rounded(cli, study, written):
    cli("tell s.db -", input=written(asked(study)))
    assert study.successes == 4


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.assign(id=[1, 0, 2, 3]), "line 2: seed is"),
        (lambda table: table.assign(seed=table["seed"] + [0, 1, 0, 0]), "line 3: seed is"),
        (lambda table: table.assign(rate=table["rate"] * 1.0001), "line 2: rate is"),
        (lambda table: table.assign(rate=table["rate"].round(2) + 0.01), "rate is"),
        (
            lambda table: table.assign(
                rate=table["rate"].mask(table["id"] == 2, table["rate"].round(1))
            ),
            "line 4: rate is",
        ),
        (lambda table: table.assign(size=table["size"].round(-3)), "size is"),
    ],
)
def test_a_row_that_contradicts_its_trial_is_refused(cli, study, spoil, words):
    message = cli("tell s.db -", 2, input=spoil(asked(study)).to_csv()).stderr
    assert words in message
    assert "bayesabc import" in message
    assert len(study.pending) == 4


def test_a_workbook_of_results_is_read(cli, study):
    asked(study).to_excel("results.xlsx", index=False)
    cli("tell s.db results.xlsx")
    assert study.outputs[3] == {"mean": 4.2, "sd": 1.3}


@pytest.mark.parametrize(
    "content",
    [
        "id,2024-03-14,2024-03-12\n0,3,1\n",
        "id,14/03/2024,13/03/2024,12/03/2024\n0,3,,1\n",
        "id,a,b,c\n0,1,2,3\n",
    ],
)
def test_columns_are_found_by_their_dates_and_a_gap_needs_none(cli, content):
    observed = pd.Series([0, np.nan, 0], pd.date_range("2024-03-12", periods=3))
    study = bayesabc.Study(PRIOR, observed=observed, store="s.db")
    study.ask(1)
    Path("r.csv").write_text(content)
    cli("tell s.db r.csv")
    header, row = cli("export s.db --simulations -").stdout.splitlines()
    assert header.endswith(",2024-03-12,2024-03-14")
    assert row.endswith(",1.0,3.0")
