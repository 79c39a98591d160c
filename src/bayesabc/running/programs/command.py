"""An external program as a simulator."""

import copy
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from bayesabc.data.printed import PrintedFiles, PrintedTable
from bayesabc.running.processes import Child, describe_exit
from bayesabc.running.programs.command_line import CommandLine
from bayesabc.running.programs.command_output import MOST_BYTES, last_line, output_files
from bayesabc.running.programs.templates import templates_of

QUOTED = 2000  # characters of standard error in a message


class CommandError(RuntimeError):
    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class Command:
    """[A program in any language as a simulator](simulators.md#in-any-other-language).

    Each run starts the program, with no shell, in a scratch folder of its own. The program prints
    its numbers as the last line of its standard output, or writes them to the file `output`.

    In arguments and templates, `{name}` becomes that parameter at full precision, `{seed}` an
    integer from 0 to 2³¹ − 1, and `{directory}` the full path of `directory`. In an argument,
    `{{word}}` gives a literal `{word}`. An array can be [written whole, or element by
    element](many-parameters.md#templates).

    Args:
        arguments: A list of the program and its arguments. One that names a file in `directory` is
            given as that file's full path.
        templates: Settings files to copy into the scratch folder, with `{name}` and `{seed}` filled
            in. `{name:10.4f}` fills a field of fixed width. Any other braces stay as they are. An
            argument that names a template is given as the full path of the copy.
        output: Read this file in the scratch folder instead of standard output. It holds the
            numbers, or a table with a header or NetCDF, which are matched to `observed` by label.
            A list names several files.
        keep: Keep the scratch folders of successful runs, as well as those of failed ones.
        scratch: Where to make the scratch folders; by default, the system's temporary folder.
        directory: Where the program's files are; by default, the current folder.

    Examples:
        >>> Command(["Rscript", "model.R", "{beta}", "{rate}", "{seed}"])
        >>> Command(["./model", "model.cfg"], templates=["model.cfg"], output="out.csv")
    """

    def __init__(
        self,
        arguments: Sequence[str | os.PathLike[str]],
        *,
        templates: Sequence[str | os.PathLike[str]] = (),
        output: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
        keep: bool = False,
        scratch: str | os.PathLike[str] | None = None,
        directory: str | os.PathLike[str] = ".",
    ) -> None:
        if not isinstance(arguments, list | tuple) or not arguments:
            raise TypeError(
                f"`arguments` is {arguments!r}. No shell is used, so pass a list of the program "
                "and its arguments, such as ['Rscript', 'model.R', '{beta}', '{seed}']."
            )
        directory = Path(directory).absolute()
        self._line = CommandLine(
            [str(argument) for argument in arguments],
            directory,
            None if output is None else _output_names(output),
            templates_of(templates, directory),
        )
        self._keep = keep
        self._scratch = None if scratch is None else directory / scratch

    def __call__(self, params: Mapping[str, float], rng: np.random.Generator) -> Any:
        return self.run(params, int(rng.integers(2**31 - 1)))

    def __repr__(self) -> str:
        names = [template.name.as_posix() for template in self._line.templates]
        return f"Command({self._line.arguments!r}{f', templates={names!r}' if names else ''})"

    def run(self, params: Mapping[str, float], seed: int) -> Any:
        """Run the program once, and return its number, an array, or a table as a DataFrame.

        NetCDF comes as a Dataset, and several files as a dict by their names.

        Args:
            params: The parameter values, by name.
            seed: What `{seed}` becomes.
        """
        result = self._run(params, seed)
        if not isinstance(result, PrintedTable | PrintedFiles):
            return result
        from bayesabc.data.printed_labels import arranged

        return arranged(result, None, may_differ=True)

    def _run(self, params: Mapping[str, float], seed: int) -> Any:
        if self._scratch is not None:
            self._scratch.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"bayesabc-{seed}-", dir=self._scratch))
        try:
            result = self._run_in(folder, self._line.filled(params, seed, folder))
        except CommandError:
            raise
        except BaseException:  # a run that was interrupted or never began has nothing to inspect
            shutil.rmtree(folder, ignore_errors=True)
            raise
        # A table's gaps may lie where nothing is compared.
        if not self._keep and (not isinstance(result, np.ndarray) or np.isfinite(result).all()):
            shutil.rmtree(folder, ignore_errors=True)
        return float(result[0]) if isinstance(result, np.ndarray) and len(result) == 1 else result

    def _run_in(self, folder: Path, arguments: list[str]) -> Any:
        status, complaints, output = 0, b"", self._line.output
        try:
            ended = _execute(arguments, folder)
            status, complaints = ended.returncode, ended.stderr
            if status:
                raise ValueError(f"The command {describe_exit(status)}")
            return last_line(ended.stdout) if output is None else output_files(folder, output)
        except (OSError, ValueError) as error:
            said = complaints.decode(errors="replace").strip()[-QUOTED:]
            message = f"{error}. Its folder is {folder}\n{said}".rstrip()
            raise CommandError(message, status) from (error if isinstance(error, OSError) else None)


def _output_names(output: Any) -> str | tuple[str, ...]:
    names = list(output) if isinstance(output, list | tuple) else [output]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise TypeError(f"`output` is {output!r}. Name a file, or give a list of names.")
    if any(Path(name).is_absolute() or ".." in Path(name).parts for name in names):
        raise ValueError(
            f"`output` is {output!r}. Name a file inside the run's scratch folder, or runs "
            "would overwrite one another."
        )
    files = tuple(dict.fromkeys(map(os.fspath, names)))
    return files if len(files) > 1 else files[0]


def command_line(command: Command) -> CommandLine:
    """What a command runs, for the package's own use."""
    return command._line  # noqa: SLF001


def run_unlabelled(command: Command, params: Mapping[str, float], seed: int) -> Any:
    """As `run`, but a table is left for `Outputs.arranged`, so that a worker needs no pandas."""
    if type(command).run is not Command.run:  # a subclass has its own
        return command.run(params, seed)
    return command._run(params, seed)  # noqa: SLF001


def with_pinned_templates(command: Command) -> Command:
    """A copy that keeps the templates as they are now, whatever becomes of their files."""
    templates = tuple(template.pin() for template in command_line(command).templates)
    return _with_line(command, replace(command_line(command), templates=templates))


def with_fixed(command: Command, fixed: Mapping[str, float]) -> Command:
    """A copy that gives the program these values, whatever a run's parameters are."""
    return _with_line(command, replace(command_line(command), fixed=dict(fixed)))


def _with_line(command: Command, line: CommandLine) -> Command:
    changed = copy.copy(command)
    changed._line = line  # noqa: SLF001
    return changed


def _execute(arguments: list[str], folder: Path) -> subprocess.CompletedProcess[bytes]:
    """Of standard output and standard error, only the ends are kept."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    child = Child(arguments, folder, bufsize=0, **pipes)
    tails = {"stdout": bytearray(), "stderr": bytearray()}
    readers = [
        threading.Thread(
            target=_drain,
            args=(getattr(child.process, name), tail, folder / f"{name}.log"),
            daemon=True,
        )
        for name, tail in tails.items()
    ]
    try:
        for reader in readers:
            reader.start()
        status = child.process.wait()
    finally:
        child.kill()
    for reader in readers:
        reader.join(5)  # a daemon that the program left behind may hold the pipe open
    printed, complaints = bytes(tails["stdout"][-MOST_BYTES:]), bytes(tails["stderr"])
    return subprocess.CompletedProcess(arguments, status, printed, complaints)


def _drain(stream: IO[bytes], tail: bytearray, log: Path) -> None:
    """The start of the stream goes to `log` as it comes, which survives a timeout."""
    with stream, log.open("wb", buffering=0) as file:
        while chunk := stream.read(2**16):
            file.write(chunk[: max(MOST_BYTES - file.tell(), 0)])
            tail += chunk
            del tail[: max(len(tail) - 2 * MOST_BYTES, 0)]
