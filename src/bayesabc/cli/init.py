"""`bayesabc init`."""

import json
import shutil
import sys
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from bayesabc.cli.errors import say


class Language(StrEnum):
    PYTHON = "python"
    R = "r"
    C = "c"


def init(
    path: Annotated[Path, typer.Argument(help="A folder, or a name that ends in .toml.")] = Path(),
    language: Annotated[
        Language, typer.Option(case_sensitive=False, help="Of the simulator.")
    ] = Language.PYTHON,
) -> None:
    """Write a commented study file and a small simulator that works."""
    python = "python3" if shutil.which("python3") else sys.executable
    source, program = {
        Language.PYTHON: ("model.py", [python, "model.py"]),
        Language.R: ("model.R", ["Rscript", "model.R"]),
        Language.C: ("model.c", ["./model"]),
    }[language]
    study = path if path.suffix == ".toml" else path / "study.toml"
    model, templates = study.with_name(source), files("bayesabc.cli") / "templates"
    if taken := [str(target) for target in (study, model) if target.exists()]:
        raise ValueError(f"{' and '.join(taken)} would be overwritten. Choose another folder.")
    study.parent.mkdir(parents=True, exist_ok=True)
    text = (templates / "study.toml").read_text(encoding="utf-8")
    text = text.replace('"PROGRAM"', json.dumps(program, ensure_ascii=False)[1:-1])
    store = json.dumps(study.with_suffix(".db").name, ensure_ascii=False)
    study.write_text(text.replace('"STORE"', store), encoding="utf-8")
    model.write_bytes((templates / source).read_bytes())
    say(f"Wrote {study} and {model}. Next:")
    if language is Language.C:
        say(f"  cc -O2 -o {model.with_suffix('')} {model} -lm")
    say(f"  bayesabc run {study}\n  bayesabc report {study}")
