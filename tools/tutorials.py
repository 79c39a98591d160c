"""Runs the manual's code. `python -m tools.tutorials` renews what the tutorials show.

That is their printed output, their pictures and the notebook. On a page, a `text` block shows what
the block before it prints, and "This is `name`:" before a block makes it a file.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
TUTORIALS = ("tutorial.md", "tutorial-program.md", "comparing.md", "misfit.md")
BLOCK = re.compile(
    r"(?:This is `(?P<file>[^`]+)`:\n\n)?```(?P<language>\w+)\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<shown>.*?)```\n)?",
    re.DOTALL,
)
PICTURE = re.compile(r"!\[[^\]]*\]\(figures/([^)]+)\)\n")
ELLIPSIS = "...\n"


def run_block(block: re.Match[str], variables: dict[str, object]) -> str:
    """Do what a reader would with it, in the current folder, and return what is printed."""
    if block["file"]:
        Path(block["file"]).write_text(block["code"], "utf-8")
    elif block["language"] == "sh":
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        command = ["sh", "-ec", block["code"]]
        return subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True)
    elif block["language"] == "python":
        with redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], variables)
        return printed.getvalue()
    return ""


def notebook(page: str) -> dict[str, object]:
    """A page of Python as a notebook, without the output and pictures that its cells will make."""
    page = PICTURE.sub("", page)
    cells, position = [], 0
    for block in BLOCK.finditer(page):
        cells += [("markdown", page[position : block.start()]), ("code", block["code"])]
        position = block.end()
    cells.append(("markdown", page[position:]))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {
        "nbformat": 4,
        "nbformat_minor": 4,
        "metadata": {"kernelspec": kernel},
        "cells": [_cell(kind, text.strip()) for kind, text in cells if text.strip()],
    }


def _cell(kind: str, text: str) -> dict[str, object]:
    cell = {"cell_type": kind, "metadata": {}, "source": text.splitlines(keepends=True)}
    return cell | {"execution_count": None, "outputs": []} if kind == "code" else cell


def _abridged(printed: str, shown: str) -> str:
    """Where the page leaves out the middle, as many lines on either side as it has now."""
    head, ellipsis, tail = shown.partition(ELLIPSIS)
    if not ellipsis:
        return printed
    lines = printed.splitlines(keepends=True)
    return "".join([*lines[: head.count("\n")], ELLIPSIS, *lines[len(lines) - tail.count("\n") :]])


def renew(path: Path) -> None:
    variables: dict[str, object] = {"__name__": "__main__"}

    def with_new_output(block: re.Match[str]) -> str:
        printed = run_block(block, variables)
        if block["shown"] is None:
            return block[0]
        before = block.string[block.start() : block.start("shown")]
        return f"{before}{_abridged(printed, block['shown'])}```\n"

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        page = BLOCK.sub(with_new_output, path.read_text("utf-8"))
        for name in PICTURE.findall(page):
            shutil.copyfile(name, DOCS / "figures" / name)
    path.write_text(page, "utf-8")
    if (copy := path.with_suffix(".ipynb")).exists():
        copy.write_text(json.dumps(notebook(page), indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or TUTORIALS:
        renew(DOCS / name)
