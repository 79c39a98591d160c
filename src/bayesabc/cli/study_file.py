"""The study file: `infer`'s options in TOML, a prior and a simulator."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from scipy import stats

from bayesabc.campaign.options import StudyOptions
from bayesabc.cli import functions
from bayesabc.cli.conditions import condition
from bayesabc.cli.errors import blaming, say
from bayesabc.cli.tables.decoding import decode_unicode, read_limited
from bayesabc.cli.tables.observed import read_observed
from bayesabc.data.values import as_numbers
from bayesabc.problem.arguments import finite_number, flag, suggestion, whole_number
from bayesabc.result import Result
from bayesabc.running.attempt import Simulator
from bayesabc.running.command import Command
from bayesabc.running.infer import infer
from bayesabc.running.options import InferCall
from bayesabc.study import Study, load

OPTIONS = [field.name for field in fields(InferCall) if field.name not in ("simulate", "prior")]
TABLES = ("prior", "simulator")
SIMULATOR_KEYS = ("command", "python", "output", "keep", "scratch")
MOST_BYTES = 5_000_000


class NotStarted(ValueError):
    """The study file's store does not exist yet."""


@dataclass(frozen=True)
class StudyFile:
    path: Path
    prior: dict[str, Any]
    options: dict[str, Any]
    simulator: dict[str, Any]
    remarks: list[str]
    """On how the data were read."""

    def study(self, only_to_read: bool) -> Study:
        accepted = {field.name for field in fields(StudyOptions)}
        if only_to_read:
            accepted.remove("reuse")
        elif not self.options["store"].exists():
            self._remark()
        with blaming(self.path):
            return Study(self.prior, **{k: v for k, v in self.options.items() if k in accepted})

    def run(self, overrides: Mapping[str, Any]) -> Result:
        options = self.options | dict(overrides)
        self._remark()
        with blaming(self.path):
            if "budget" not in options:
                raise ValueError(
                    "`budget` is missing. Add a line such as `budget = 300` at the top."
                )
            simulate = self._simulate()
            with _client(options.pop("executor", None)) as executor:
                return infer(simulate, self.prior, executor=executor, **options)

    def _remark(self) -> None:
        for remark in self.remarks:
            say(f"Note: {remark}")

    def _simulate(self) -> Simulator:
        table, folder = dict(self.simulator), self.path.parent
        if ("command" in table) == ("python" in table):
            raise ValueError("`[simulator]` needs either `command` or `python`.")
        if "python" in table:
            if extra := [key for key in table if key != "python"]:
                raise ValueError(f"`simulator.{extra[0]}` goes with `command`, not with `python`.")
            with blaming("`simulator.python`"):
                simulate: Simulator = functions.imported(_text(table["python"]), folder)
            return simulate
        flag("simulator.keep", table.get("keep", False))
        for key in table.keys() & {"output", "scratch"}:
            with blaming(f"`simulator.{key}`"):
                _text(table[key])
        with blaming("`simulator.command`"):
            return Command(table.pop("command"), directory=folder, **table)


def open_study(path: Path, create: bool = False) -> tuple[Study, int | None]:
    """The study of a study file or a store, and the file's budget."""
    if _is_store(path):
        return load(path), None
    file = read_study_file(path)
    if not create and not file.options["store"].exists():
        raise NotStarted(f"{path} has not started: use `bayesabc run` or `bayesabc ask`.")
    return file.study(only_to_read=not create), file.options.get("budget")


def _is_store(path: Path) -> bool:
    if path.suffix.lower() == ".toml" or not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix.lower() in (".db", ".sqlite") or file.read(6) == b"SQLite"


def read_study_file(path: Path) -> StudyFile:
    if _is_store(path):
        raise ValueError(f"{path} is a store, which holds no simulator. Give the study file.")
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        options = _parsed(data)
        _check_keys(options, [*OPTIONS, *TABLES], "")
        tables = {name: options.pop(name, {}) for name in TABLES}
        for name, table in tables.items():
            if not isinstance(table, dict):
                raise ValueError(f"`{name}` must be a table. Begin it with the line [{name}].")
        _check_keys(tables["simulator"], SIMULATOR_KEYS, "simulator.")
        if not tables["prior"]:
            raise ValueError("`[prior]` is missing or empty. Add a line such as `rate = [0, 1]`.")
        prior = {name: _marginal(name, spec) for name, spec in tables["prior"].items()}
        if "budget" in options:
            least = 0 if "reuse" in options else 1
            options["budget"] = whole_number("budget", options["budget"], least)
        options.setdefault("store", path.with_suffix(".db").name)
        for key in options.keys() & {"store", "reuse", "summarise", "distance", "constraint"}:
            with blaming(f"`{key}`"):
                options[key] = _resolved(key, options[key], path.parent, prior)
        with blaming("`observed`"):
            remarks = _read_data(options, path.parent)
    return StudyFile(path, prior, options, tables["simulator"], remarks)


def _read_data(options: dict[str, Any], folder: Path) -> list[str]:
    """Puts the data of a file in the place of its name, and returns any remarks on them."""
    remarks = []
    if isinstance(name := options.get("observed"), str):
        data = read_observed(folder / name)
        options["observed"] = data.values
        remarks = [f"{name}: {remark}" for remark in data.remarks]
        if data.written_dates and "distance" in options and "summarise" not in options:
            options["distance"] = functions.KeyedDistance(options["distance"], data.written_dates)
    if "summarise" in options:
        options["observed"] = _with_arrays(options.get("observed"))
    return remarks


def _with_arrays(observed: Any) -> Any:
    """`summarise` gets a command's numbers as an array, and should get the data so too."""
    if isinstance(observed, dict):
        return {key: _with_arrays(part) for key, part in observed.items()}
    numbers = as_numbers(observed) if isinstance(observed, list) else None
    return observed if numbers is None else numbers


def _parsed(data: bytes) -> dict[str, Any]:
    # A legacy code page cannot be identified, but it is harmless in comments.
    text = decode_unicode(data)
    try:
        parsed = tomllib.loads(data.decode(errors="replace") if text is None else text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"this is not valid TOML: {error}") from None
    if text is None and "\N{REPLACEMENT CHARACTER}" in str(parsed):
        raise ValueError("a name or a value is in a legacy code page. Save the file as UTF-8.")
    return parsed


def _check_keys(table: Mapping[str, Any], valid: Collection[str], prefix: str) -> None:
    for key in table:
        if key not in valid:
            hint = _MOVE if key in OPTIONS else suggestion(key, valid, always=True)
            raise ValueError(f"`{prefix}{key}` is not a known key.{hint}")


_MOVE = " If it is an option, move it above the first [table]."


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{value!r} should be text in quotes.")
    return value


def _resolved(key: str, value: Any, folder: Path, prior: Collection[str]) -> Any:
    text = _text(value)
    if key in ("store", "reuse"):
        return folder / Path(text).expanduser()
    if key == "summarise" or functions.is_reference(text):
        return functions.imported(text, folder)
    if key == "constraint":
        return condition(text, prior)
    if text not in functions.DISTANCES:
        hint = suggestion(text, functions.DISTANCES, always=True)
        raise ValueError(f'{text!r} is neither a known distance nor "file.py:function".{hint}')
    return functions.DISTANCES[text]


def _marginal(name: str, spec: Any) -> Any:
    if isinstance(spec, list):
        return spec
    if not isinstance(spec, dict):
        raise ValueError(
            f"`prior.{name}` is {spec!r}. Give [low, high] or {{ distribution = ... }}."
            + (_MOVE if name in OPTIONS else "")
        )
    arguments = dict(spec)
    families = [key for key in dir(stats) if isinstance(getattr(stats, key), stats.rv_continuous)]
    if (label := arguments.pop("distribution", None)) is None:
        hint = suggestion("distribution", arguments).replace(
            "Did you mean", "Check the spelling of"
        )
        raise ValueError(f"`prior.{name}` needs the key `distribution`.{hint.replace('?', '.')}")
    if label not in families:
        raise ValueError(
            f"`prior.{name}.distribution` is {label!r}, which is no continuous distribution of "
            f"scipy.stats.{suggestion(str(label), families, always=True)}"
        )
    family = getattr(stats, label)
    shapes = family.shapes.split(", ") if family.shapes else []
    for key, value in arguments.items():
        if key not in (valid := [*shapes, "loc", "scale"]):
            raise ValueError(
                f"`prior.{name}.{key}` is not a known key: {label} takes {', '.join(valid)}."
                + suggestion(key, valid)
            )
        if abs(value) != float("inf") if isinstance(value, float) else True:
            finite_number(f"prior.{name}.{key}", value)
    if missing := [shape for shape in shapes if shape not in arguments]:
        raise ValueError(f"`prior.{name}` lacks {', '.join(missing)}, which {label} needs.")
    return family(**arguments)


@contextmanager
def _client(address: Any) -> Iterator[Any]:
    if address is None:
        yield None
        return
    with blaming("`executor`"):
        _text(address)
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("`executor` needs Dask: pip install 'bayesabc[dask]'") from None
    with Client(address) as client:
        yield client
