import subprocess
import sys

import pytest

from benchmarks.__main__ import EXPERIMENTS
from benchmarks.cache import digest_of
from benchmarks.published import PAGES, RESULTS, TABLE, with_results


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_shows_the_committed_results(page):
    text = page.read_text("utf-8")
    assert with_results(text) == text, "Run `python -m benchmarks published`."


def test_a_table_that_was_edited_is_noticed():
    [text] = [text for page in PAGES if "results: models-conf" in (text := page.read_text("utf-8"))]
    edited = text.replace("| toads | 0.", "| toads | 1.")
    assert edited != text == with_results(edited)


def test_every_result_is_shown_once():
    shown = [name for page in PAGES for _, name in TABLE.findall(page.read_text("utf-8"))]
    assert sorted([*shown, "npe"]) == sorted(path.stem for path in RESULTS.glob("*.json"))


def test_the_version_of_the_source_follows_its_code(tmp_path):
    (tmp_path / "a.py").write_text("x = 1\n")
    first = digest_of(tmp_path)
    (tmp_path / "a.py").write_text("x = 1  # a comment\n")
    assert digest_of(tmp_path) == first
    (tmp_path / "a.py").write_text("x = 2\n")
    assert digest_of(tmp_path) != first


def test_one_command_reaches_the_experiments():
    for name in EXPERIMENTS:
        path = RESULTS.parent / name.replace(".", "/")
        assert path.with_suffix(".py").exists() or (path / "__main__.py").exists()
    command = [sys.executable, "-m", "benchmarks", "models", "--help"]
    assert "--seeds" in subprocess.check_output(command, cwd=RESULTS.parents[1], text=True)
