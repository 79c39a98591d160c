"""`bayesabc init`."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from bayesabc._files import replacing
from bayesabc.cli.errors import say


class Language(StrEnum):
    PYTHON = "python"
    R = "r"
    C = "c"


def init(
    path: Annotated[Path, typer.Argument(help="A folder, or a name that ends in .toml.")] = Path(),
    language: Annotated[
        Language | None,
        typer.Option(case_sensitive=False, help="Of the simulator; python by default."),
    ] = None,
    solver: Annotated[
        bool,
        typer.Option(
            "--solver",
            help="Write instead a program in C that reads a settings template and writes a table, "
            "and a dated data file with gaps.",
        ),
    ] = False,
) -> None:
    """Write a commented study file and a small simulator that works."""
    if solver and language not in (None, Language.C):
        raise ValueError("`--solver` writes a program in C. Leave out `--language`.")
    language = language or (Language.C if solver else Language.PYTHON)
    study = path if path.suffix == ".toml" else path / "study.toml"
    contents = _solver(study) if solver else _sampler(study, language)
    if taken := [str(target) for target in contents if target.exists()]:
        raise ValueError(f"{_listed(taken)} would be overwritten. Choose another folder.")
    study.parent.mkdir(parents=True, exist_ok=True)
    for target, content in contents.items():
        with replacing(target) as draft:
            draft.write_bytes(content)
    steps = [["bayesabc", command, str(study)] for command in ("check", "run", "report")]
    if language is Language.C:
        program = str(study.with_name("model"))
        steps.insert(0, ["cc", "-O2", "-o", program, f"{program}.c", "-lm"])
    say(f"Wrote {_listed(list(map(str, contents)))}. Next:")
    for step in steps:
        say(f"  {shlex.join(step) if os.name == 'posix' else subprocess.list2cmdline(step)}")


def _sampler(study: Path, language: Language) -> dict[Path, bytes]:
    """A program with noise of its own, which takes arguments and prints two summaries."""
    python = "python3" if shutil.which("python3") else sys.executable
    source, program = {
        Language.PYTHON: ("model.py", [python, "model.py"]),
        Language.R: ("model.R", ["Rscript", "model.R"]),
        Language.C: ("model.c", ["./model"]),
    }[language]
    text = _template("study.toml").decode()
    text = text.replace('"PROGRAM"', json.dumps(program, ensure_ascii=False)[1:-1])
    text = text.replace('"STORE"', json.dumps(study.with_suffix(".db").name, ensure_ascii=False))
    return {study: text.encode(), study.with_name(source): _template(source)}


def _solver(study: Path) -> dict[Path, bytes]:
    names = ("model.c", "model.cfg", "cases.csv")
    others = {study.with_name(name): _template(f"solver/{name}") for name in names}
    return {study: _template("solver/study.toml"), **others}


def _template(name: str) -> bytes:
    return files("bayesabc.cli").joinpath(f"templates/{name}").read_bytes()


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
