import subprocess
import sys

import pytest

from benchmarks.__main__ import EXPERIMENTS
from benchmarks.cache import digest_of
from benchmarks.published import PAGES, RESULTS, TABLE, parts_of, published, with_results

# Results on models that played no part in the design. A pointer to their files is not enough.
HELD_OUT = {
    "aquifer",
    "comparison",
    "errors-intervals",
    "errors-records",
    "fields-held_out",
    "fields-large",
    "models-held_out",
    "models-peers",
    "prediction-confirmation",
    "scenarios",
    "screening",
    "solvers-held_out",
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_shows_the_committed_results(page):
    text = page.read_text("utf-8")
    assert with_results(text) == text, "Run `python -m benchmarks published`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_request_has_its_table_and_no_text_runs_into_it(page):
    text = page.read_text("utf-8")
    tables = list(TABLE.finditer(text))
    assert len(tables) == text.count("<!-- results:")
    assert all(text[table.end() : table.end() + 1] in ("", "\n") for table in tables)


def test_a_table_that_was_edited_is_noticed():
    [text] = [text for page in PAGES if "results: models-lit" in (text := page.read_text("utf-8"))]
    edited = text.replace("| toads | 300 | 0.", "| toads | 300 | 1.")
    assert edited != text == with_results(edited)


def test_every_result_is_shown_once_or_named():
    """The README may repeat one."""
    manual = "".join(page.read_text("utf-8") for page in PAGES if page.name != "README.md")
    shown = [parts_of(request)[0][0] for _, request in TABLE.findall(manual)]
    assert len(shown) == len(set(shown))
    assert set(shown) >= HELD_OUT
    others = {path.stem for path in RESULTS.glob("*.json")} - {
        name for _, request in TABLE.findall(manual) for name in parts_of(request)[0]
    }
    assert {name for name in others if f"`{name}.json`" not in manual} == set()


def test_a_page_may_choose_columns_and_put_another_result_beside_them():
    page = with_results("<!-- results: solvers-held_out beside solvers-peers; DFO-LS; runs -->\n\n")
    header, _, *rows = page.splitlines()[2:]
    ours, peers = published("solvers-held_out"), published("solvers-peers")
    assert header == "| case | DFO-LS | runs |"
    assert [row.split()[1] for row in rows] == list(ours.index)
    assert float(rows[0].split()[3]) == float(peers.loc[ours.index[0], "DFO-LS"])


def test_the_version_of_the_source_follows_its_code(tmp_path):
    (tmp_path / "a.py").write_text("x = 1\n")
    first = digest_of(tmp_path)
    (tmp_path / "a.py").write_text("x = 1  # a comment\n")
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv" / "b.py").write_bytes(b"\xa4")
    assert digest_of(tmp_path) == first
    (tmp_path / "a.py").write_text("x = 2\n")
    assert digest_of(tmp_path) != first


def test_one_command_reaches_the_experiments():
    for name in EXPERIMENTS:
        path = RESULTS.parent / name.replace(".", "/")
        assert path.with_suffix(".py").exists() or (path / "__main__.py").exists()
    command = [sys.executable, "-m", "benchmarks", "models", "--help"]
    assert "--seeds" in subprocess.check_output(command, cwd=RESULTS.parents[1], text=True)
