"""The manual's code runs and shows what the pages say, and its links lead somewhere."""

import ast
import json
import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import bayesabc
from tools.tutorials import BLOCK, DOCS, PICTURE, notebook, run_block

SOURCE = Path(bayesabc.__file__).parent
PAGES = {path.name: path for path in [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]}
FIRST_TUTORIAL = ["tutorial.md", "uncertainty.md", "prediction.md", "plots.md"]  # and its sequels
# What must be true once a page's Python has run.
CLAIMS = {
    "clusters.md": "len(result.simulations) == 39",
    "data.md": "abs(result.sample()['growth'].mean() - 0.09) < 0.02",
    "emulator.md": "indices.loc[('size[30]', 'capacity'), 'first'] > 0.95",
    "kinds.md": """(
        abs(queue.sample()['wait'].mean() - 4.3) < 0.5
        and abs(colony.sample()['capacity'].mean() - 97) < 4
        and abs(scored.sample()['wait'].mean() - 4.3) < 0.7
        and abs(gauge.sample()['level'].mean() - 2) < 0.3
    )""",
    "many-parameters.md": "result.sample().iloc[:, :10].mean(axis=None) > 0.2",
    "migrating.md": "abs(result.sample()['mu'].mean() - 1) < 0.3",
    "misfit.md": "chosen.sample()['rate'].std() > 2 * result.sample()['rate'].std()",
    "resuming.md": "len(result.simulations) == 30 and 10 < len(narrower.simulations) < 40",
    "simulators.md": "result.simulations['status'].eq('done').all()",
}
SBATCH = """#!/bin/sh
for task in $(seq $(echo "${2#--array=}" | tr - ' ')); do SLURM_ARRAY_TASK_ID=$task sh "$3"; done
"""


def text(name):
    return PAGES[name].read_text("utf-8")


def blocks(name, *languages):
    return [block for block in BLOCK.finditer(text(name)) if block["language"] in languages]


def follow(names, folder, languages=("python",)):
    """The variables that the pages leave, and all that they print."""
    variables = {"__name__": "__main__"}
    with chdir(folder):
        printed = [
            run_block(each, variables) for name in names for each in blocks(name, *languages)
        ]
    pyplot.close("all")
    return variables, "".join(printed)


def assert_pictures_were_made(name, folder):
    [picture] = PICTURE.findall(text(name))
    assert (folder / picture).read_bytes().startswith(b"\x89PNG")


def test_the_readme_runs_as_a_script(tmp_path):
    [example] = blocks("README.md", "python")
    claim = "assert abs(result.summary()['mean'] - [1.3, 2.1]).max() < 0.12"
    (tmp_path / "page.py").write_text(example["code"] + claim, "utf-8")
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True)


@pytest.mark.slow
@pytest.mark.long
def test_the_forecast_tutorial_and_the_pages_that_continue_it(tmp_path):
    page, printed = follow(FIRST_TUTORIAL, tmp_path)
    summary = page["result"].summary()
    # By regression ABC from 60,000 runs. The prior's sd is 0.72.
    assert summary.loc["transmission_rate", "mean"] == pytest.approx(2.62, abs=0.2)
    assert summary.loc["transmission_rate", "sd"] == pytest.approx(0.33, abs=0.12)
    assert (summary["mean_high"] - summary["mean_low"] < 1.2 * summary["sd"]).all()
    [finding] = page["result"].diagnose()
    assert "share_confined" in finding.message
    assert "[uninformed_parameter]" in printed

    soon, later = page["forecast"].iloc[:2], page["forecast"].iloc[2:]
    assert soon["happened"].between(soon["5%"], soon["95%"]).all()
    assert (later["happened"] < later["50%"]).all()
    assert "[uninformed_parameter]" in (tmp_path / "flu.html").read_text("utf-8")
    assert_pictures_were_made("tutorial.md", tmp_path)

    long_stay = (page["draws"]["days_in_bed"] > 3).mean()
    assert page["long_stay"].quantile(0.025) < long_stay < page["long_stay"].quantile(0.975)
    assert 0.2 < page["still_busy"] < 0.7
    assert 50 < page["beds_saved"] < 200
    assert (tmp_path / "figure_1.pdf").exists()


def test_the_notebook_is_the_tested_page():
    """`python -m tools.tutorials` makes it again."""
    stored = json.loads((DOCS / "tutorial.ipynb").read_text("utf-8"))
    assert stored == notebook(text("tutorial.md"))
    code = ["".join(cell["source"]) for cell in stored["cells"] if cell["cell_type"] == "code"]
    assert code == [block["code"].strip() for block in blocks("tutorial.md", "python")]


@pytest.mark.slow
def test_the_program_tutorial_recovers_the_values_that_made_the_data(tmp_path):
    _, printed = follow(["tutorial-program.md"], tmp_path, ("sh", "ini", "toml"))
    assert "No check found a problem." in printed
    assert "\n- " not in printed  # a finding
    for name, truth in {"contact_rate": 0.6, "days_infectious": 4, "index_cases": 5}.items():
        row = re.search(rf"(?m)^{name} (.*)", printed)[1]
        _, sd, low, _, high, mean_low, mean_high = map(float, row.split())
        assert low < truth < high < 1.6 * low
        assert mean_high - mean_low < 0.5 * sd
    assert_pictures_were_made("tutorial-program.md", tmp_path)
    shown = {block["file"]: block["code"] for block in blocks("tutorial-program.md", "ini", "toml")}
    shipped = SOURCE / "cli/templates/solver"
    assert shown == {name: (shipped / name).read_text() for name in ("model.cfg", "study.toml")}


@pytest.mark.slow
def test_the_comparing_tutorial_finds_the_exact_bayes_factor(tmp_path):
    page, _ = follow(["comparing.md"], tmp_path)
    caught = page["observed"].to_numpy()
    steady = stats.poisson.pmf(caught, np.linspace(1, 30, 1000)[:, None])
    left = np.arange(50, 201)[:, None, None] - (caught.cumsum() - caught)
    depleted = stats.binom.pmf(caught, left.clip(0), np.linspace(0.05, 0.4, 300)[:, None])
    exact = np.log(depleted.prod(axis=-1).mean() / steady.prod(axis=-1).mean())
    assert f"exact log Bayes factor is {exact:.1f}." in text("comparing.md")

    value, low, high = page["table"].attrs["log_bayes_factors"]["steady"]
    # Over seeds the value has an sd of 0.25. The interval may miss for one in twenty, so it is
    # held only to a width that suits that scatter.
    assert value == pytest.approx(exact, abs=1)
    assert 0.4 < value - low < 1
    assert 0.4 < high - value < 1
    assert page["results"]["depleted"].summary().loc["rats", "50%"] == pytest.approx(90, abs=6)
    assert_pictures_were_made("comparing.md", tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::bayesabc.ReliabilityWarning")
@pytest.mark.parametrize("name", CLAIMS)
def test_the_python_of_other_pages(name, tmp_path):
    page, _ = follow([name], tmp_path)
    with chdir(tmp_path):
        assert eval(CLAIMS[name], page)


def test_no_page_has_python_that_is_never_run():
    tested = {"README.md", *FIRST_TUTORIAL, "comparing.md", *CLAIMS}
    assert {name for name in PAGES if blocks(name, "python")} == tested


@pytest.mark.cluster
def test_the_recipe_for_job_arrays(tmp_path, monkeypatch):
    """A loop stands in for SLURM's `sbatch`."""
    (sbatch := tmp_path / "sbatch").write_text(SBATCH)
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    _, printed = follow(["clusters.md"], tmp_path, ("sh",))
    assert "Posterior given the summaries from 20 simulations" in printed


def test_the_page_of_findings_has_every_code_and_no_other():
    codes = set()
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("Finding"):
                named = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
                codes.update(map(ast.unparse, node.args[:1] + named))
    codes.discard("finding.code")  # a copy of another finding
    listed = re.findall(r"(?m)^\| `(\w+)`[ ⚠]*\|[^|]+\|[^|]+\|$", text("findings.md"))
    assert sorted(map(repr, listed)) == sorted(codes)


def leads_somewhere(link, page):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
    return anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    links = re.findall(r"\]\((?!http)([^)]+)\)", text(name))
    assert [link for link in links if not leads_somewhere(link, PAGES[name])] == []


def test_the_docstrings_links_do_too():
    source = "".join(path.read_text("utf-8") for path in SOURCE.rglob("*.py"))
    links = re.findall(r"\]\(([\w-]+\.md[^)]*)\)", source)
    assert links
    assert [link for link in links if not leads_somewhere(link, PAGES["reference.md"])] == []


def test_the_site_and_the_readme_lead_to_every_page():
    pages = set(PAGES) - {"README.md"}
    navigation = (DOCS.parent / "mkdocs.yml").read_text("utf-8")
    assert set(re.findall(r"[\w-]+\.md", navigation)) == pages | {"index.md"}
    assert set(re.findall(r"docs/([\w-]+\.md)", text("README.md"))) == pages
