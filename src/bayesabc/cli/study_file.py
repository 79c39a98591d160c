"""The study file: `infer`'s options in TOML, a prior and a simulator."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from bayesabc._waiting import announced
from bayesabc.campaign.options import StudyOptions
from bayesabc.cli import functions
from bayesabc.cli.conditions import condition
from bayesabc.cli.errors import say
from bayesabc.cli.study_noise import NoiseReader, scale_names
from bayesabc.cli.study_prior import MOVE, read_prior
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.data.values import as_numbers
from bayesabc.problem.arguments import flag, suggestion, whole_number
from bayesabc.problem.definition import Problem
from bayesabc.result import Result
from bayesabc.running.backends.attempt import Simulator
from bayesabc.running.backends.cluster import open_cluster
from bayesabc.running.emulate import emulate, emulator_of
from bayesabc.running.infer import infer
from bayesabc.running.options import InferCall
from bayesabc.running.programs.command import Command
from bayesabc.running.programs.templates import templates_of
from bayesabc.screening import Emulator
from bayesabc.study import Study, campaign_of, load
from bayesabc.tables.blame import blaming
from bayesabc.tables.decoding import decode_unicode, read_limited
from bayesabc.tables.observed import read_observed

OPTIONS = [field.name for field in fields(InferCall) if field.name not in ("simulate", "prior")]
TABLES = ("prior", "simulator", "cluster")
SIMULATOR_KEYS = ("command", "python", "templates", "output", "keep", "scratch")
MOST_BYTES = 5_000_000


class NotStarted(ValueError):
    """The study file's store does not exist yet."""


class Rehearsal(NamedTuple):
    call: InferCall
    problem: Problem
    runs_left: int


@dataclass(frozen=True)
class StudyFile:
    path: Path
    prior: dict[str, Any]
    options: dict[str, Any]
    simulator: dict[str, Any]
    cluster: dict[str, Any] | None
    remarks: list[str]
    """On how the data were read."""

    def study(self, only_to_read: bool) -> Study:
        if not only_to_read and not self.options["store"].exists():
            self.remark()
        with blaming(self.path):
            return self._study("reuse") if only_to_read else self._study()

    @property
    def runs_here(self) -> bool:
        return self.cluster is None and "executor" not in self.options

    def run(self, overrides: Mapping[str, Any]) -> Result:
        self.remark()
        with blaming(self.path):
            options = self._with(overrides)
            simulate = self.simulate()
            with self.executor(options.get("workers")) as executor:
                return infer(simulate, self.prior, **options | {"executor": executor})

    def emulate(self, store: Path, runs: int | None, workers: int | None) -> Emulator:
        """Of its simulator and prior alone. Without `runs`, of those in the store."""
        kept = ("constraint", "seed", "workers", "timeout", "progress")
        options = {key: self.options[key] for key in kept if key in self.options}
        with blaming(self.path):
            if runs is None:
                study = load(store, prior=self.prior, constraint=options.get("constraint"))
                return emulator_of(campaign_of(study))
            simulate, options["workers"] = self.simulate(), workers or options.get("workers")
            with self.executor(options["workers"]) as executor:
                return emulate(
                    simulate, self.prior, runs, store=store, executor=executor, **options
                )

    def rehearsal(self, overrides: Mapping[str, Any]) -> Rehearsal:
        """What `run` would do, checked. No store is made."""
        options = self._with(overrides)
        call = InferCall(self.simulate(), self.prior, **options).checked_for_running()
        if options["store"].exists():
            campaign = campaign_of(self._study("reuse"))
        else:
            campaign = campaign_of(self._study("reuse", "store"))
        return Rehearsal(call, campaign.problem, max(call.budget - len(campaign.own), 0))

    def _with(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        if "budget" not in (options := self.options | dict(overrides)):
            raise ValueError("`budget` is missing. Add a line such as `budget = 300` at the top.")
        return options

    def _study(self, *without: str) -> Study:
        accepted = {field.name for field in fields(StudyOptions)} - set(without)
        return Study(self.prior, **{k: v for k, v in self.options.items() if k in accepted})

    def executor(self, workers: int | None) -> AbstractContextManager[Any]:
        """Where the file wants its runs made; None for this machine. Import the simulator first."""
        if self.cluster is not None:
            return open_cluster(
                self.cluster, self.path.parent, workers or self.options.get("batch_size")
            )
        return _client(self.options.get("executor"))

    def remark(self) -> None:
        for remark in self.remarks:
            say(f"Note: {remark}")

    def simulate(self) -> Simulator:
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
            is_list = key == "output" and isinstance(table[key], list) and table[key]
            with blaming(f"`simulator.{key}`"):
                for name in table[key] if is_list else [table[key]]:
                    _text(name)
        with blaming("`simulator.templates`"):
            templates_of(table.get("templates", []), folder)
        with blaming("`simulator.command`"):
            return Command(table.pop("command"), directory=folder, **table)


def open_study(path: Path, create: bool = False) -> tuple[Study, int | None]:
    """The study of a study file or a store, and the file's budget."""
    if _is_store(path):
        return load(path), None
    file = read_study_file(path)
    if not create and not file.options["store"].exists():
        raise _not_started(path)
    return file.study(only_to_read=not create), file.options.get("budget")


def open_store(path: Path) -> tuple[Study, int | None]:
    """As `open_study`, but with none of the file's functions, whose code would have to run."""
    if _is_store(path):
        return load(path), None
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        options = _options(data, path)
        with blaming("`store`"):
            store = _resolved("store", options["store"], path.parent, ())
    if not store.exists():
        raise _not_started(path)
    budget = options.get("budget")
    return load(store), None if budget is None else whole_number("budget", budget, 0)


def _not_started(path: Path) -> NotStarted:
    return NotStarted(f"{path} has not started: use `bayesabc run` or `bayesabc ask`.")


def _options(data: bytes, path: Path) -> dict[str, Any]:
    """As the file gives them, with the store beside it unless it names one."""
    options = _parsed(data)
    _check_keys(options, [*OPTIONS, *TABLES], "")
    options.setdefault("store", path.with_suffix(".db").name)
    return options


def _is_store(path: Path) -> bool:
    if path.suffix.lower() == ".toml" or not path.is_file():
        return False
    with path.open("rb") as file:
        return path.suffix.lower() in (".db", ".sqlite") or file.read(6) == b"SQLite"


def read_study_file(path: Path, needs_prior: bool = True) -> StudyFile:
    if _is_store(path):
        raise ValueError(f"{path} is a store, which holds no simulator. Give the study file.")
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        options = _options(data, path)
        tables = {name: options.pop(name, None if name == "cluster" else {}) for name in TABLES}
        for name, table in tables.items():
            if not isinstance(table, dict | None):
                raise ValueError(f"`{name}` must be a table. Begin it with the line [{name}].")
        _check_keys(tables["simulator"], SIMULATOR_KEYS, "simulator.")
        if needs_prior and not tables["prior"]:
            raise ValueError("`[prior]` is missing or empty. Add a line such as `rate = [0, 1]`.")
        prior = read_prior(tables["prior"], OPTIONS, path.parent)
        if "budget" in options:
            least = 0 if "reuse" in options else 1
            options["budget"] = whole_number("budget", options["budget"], least)
        for key in options.keys() & {"store", "reuse", "summarise", "distance", "constraint"}:
            with blaming(f"`{key}`"):
                options[key] = _resolved(key, options[key], path.parent, prior)
        remarks = _read_data(options, path.parent, prior)
        if tables["cluster"] is not None and "executor" in options:
            raise ValueError("`executor` and `[cluster]` both say where to run. Remove one.")
    return StudyFile(path, prior, options, tables["simulator"], tables["cluster"], remarks)


def _read_data(options: dict[str, Any], folder: Path, prior: Collection[str]) -> list[str]:
    """Puts the data and their error model in place of their descriptions. Returns any remarks."""
    name, data = options.get("observed"), None
    layout = StatedLayout.of(options.get("layout"))
    if isinstance(name, str):
        with blaming("`observed`"):
            scales = set(scale_names(options.get("noise")))
            takes_bounds = "noise" in options and "summarise" not in options
            data = read_observed(folder / name, scales, layout, takes_bounds)
        options["observed"] = data.values
        if data.written_dates and "distance" in options and "summarise" not in options:
            options["distance"] = functions.KeyedDistance(options["distance"], data.written_dates)
    if "summarise" in options:
        options["observed"] = _with_arrays(options.get("observed"))
    noise = NoiseReader(prior, data, folder)
    if "noise" in options:
        options["noise"] = noise.read(options["noise"])
    if data is None:
        return []
    remarks = data.remarks + [
        f"The column {errors!r} is read as the standard errors of {column!r}, and is not compared. "
        f'To weight the fit by them, set `noise = {{ distribution = "normal", sd = "{errors}" }}`.'
        for column, errors in data.error_columns.items()
        if column not in noise.weighted
    ]
    return [f"{name}: {remark}" for remark in remarks]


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
            hint = MOVE if key in OPTIONS else suggestion(key, valid, always=True)
            raise ValueError(f"`{prefix}{key}` is not a known key.{hint}")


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
    with announced(f"Waiting for the Dask scheduler at {address}. Ctrl-C stops."):
        client = Client(address)
    with client:
        yield client
