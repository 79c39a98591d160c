import io
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

STUDY = """budget = 40
initial_design = 40
seed = 1
workers = 1
observed = [{observed}]
[prior]
mu = {{ distribution = "norm", loc = {centre} }}
[simulator]
python = "../normal-model.py:simulate"
"""


def run(cli, folder, centre, observed=0.5):
    Path("normal-model.py").write_text("simulate = lambda p, rng: [rng.normal(p['mu'], 0.5)]\n")
    Path(folder).mkdir()
    Path(folder, "study.toml").write_text(STUDY.format(centre=centre, observed=observed))
    cli(f"run {folder}/study.toml")


@pytest.mark.slow
@pytest.mark.usefixtures("rough_table")
def test_two_priors_get_their_exact_evidence_and_other_data_are_refused(cli, monkeypatch):
    monkeypatch.syspath_prepend(".")
    run(cli, "near", 0)
    run(cli, "far", 2)
    done = cli("compare near/study.toml far/study.db --csv")
    table = pd.read_csv(io.StringIO(done.stdout), index_col="model")
    exact = stats.norm.logpdf(0.5, [0, 2], 1.25**0.5)
    assert table.loc[["near", "far"], "log_evidence"].tolist() == pytest.approx(exact, abs=0.4)
    assert "summaries" in done.stderr
    assert "summaries" in cli("compare near/study.toml far/study.toml").stdout

    run(cli, "other", 0, observed=0.7)
    assert "`other` cannot be compared" in cli("compare near/study.toml other/study.toml", 2).stderr
    for studies in ("near/study.toml", "near/study.toml ./near/study.toml"):
        assert "two or more different" in cli(f"compare {studies}", 2).stderr
