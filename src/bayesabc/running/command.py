"""An external program as a simulator."""

import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from bayesabc._arrays import Array
from bayesabc.problem.numerals import parse_number
from bayesabc.running.command_line import CommandLine
from bayesabc.running.processes import Child, describe_exit

MOST_BYTES = 2**20  # kept of each stream
MOST_FILE_BYTES = 2**26  # read of an output file
QUOTED = 2000  # characters of standard error in a message


class CommandError(RuntimeError):
    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class Command:
    """A simulator that runs a program, with no shell, in a scratch folder of its own.

    >>> Command(["Rscript", "model.R", "{beta}", "{rate}", "{seed}"])

    `{name}` becomes that parameter at full precision, and `{seed}` an integer from 0 to 2³¹ − 1.
    `{directory}` is the full path of `directory`, and `{{word}}` a literal `{word}`. The program
    prints its discrepancy or its summaries as the last line of its standard output.

    Args:
        arguments: The program and its arguments. One that names a file in `directory` is given as
            that file's full path.
        output: Read the numbers from this file in the scratch folder instead.
        keep: Keep the scratch folders of successful runs too.
        scratch: Where to make the scratch folders; by default, the system's temporary folder.
        directory: Where the program's files are; by default, the current folder.
    """

    def __init__(
        self,
        arguments: Sequence[str | os.PathLike[str]],
        *,
        output: str | None = None,
        keep: bool = False,
        scratch: str | os.PathLike[str] | None = None,
        directory: str | os.PathLike[str] = ".",
    ) -> None:
        if not isinstance(arguments, list | tuple) or not arguments:
            raise TypeError(
                f"`arguments` is {arguments!r}. No shell is used, so pass a list of the program "
                "and its arguments, such as ['Rscript', 'model.R', '{beta}', '{seed}']."
            )
        if output is not None and (Path(output).is_absolute() or ".." in Path(output).parts):
            raise ValueError(
                f"`output` is {output!r}. Name a file inside the run's scratch folder, or runs "
                "would overwrite one another."
            )
        directory = Path(directory).absolute()
        self._line = CommandLine([str(argument) for argument in arguments], directory, output)
        self._output, self._keep = output, keep
        self._scratch = None if scratch is None else directory / scratch

    def __call__(self, params: Mapping[str, float], rng: np.random.Generator) -> float | Array:
        return self.run(params, int(rng.integers(2**31 - 1)))

    def __repr__(self) -> str:
        return f"Command({self._line.arguments!r})"

    def run(self, params: Mapping[str, float], seed: int) -> float | Array:
        """Run the program once with this seed, and return its number or its numbers."""
        arguments = self._line.filled(params, seed)
        if self._scratch is not None:
            self._scratch.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"bayesabc-{seed}-", dir=self._scratch))
        status, printed, complaints = 0, b"", b""
        try:
            status, printed, complaints = _execute(arguments, folder)
            if status:
                raise ValueError(f"The command {describe_exit(status)}")
            numbers = self._numbers(printed, folder)
        except (OSError, ValueError) as error:
            said = complaints.decode(errors="replace").strip()[-QUOTED:]
            message = f"{error}. Its folder is {folder}\n{said}".rstrip()
            raise CommandError(message, status) from None
        except BaseException:  # an interrupted run is repeated, and leaves nothing to inspect
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if not self._keep and np.isfinite(numbers).all():
            shutil.rmtree(folder, ignore_errors=True)
        return float(numbers[0]) if len(numbers) == 1 else numbers

    def _numbers(self, printed: bytes, folder: Path) -> Array:
        if self._output is None:
            source, most = "last line", MOST_BYTES
            text = printed.rstrip().rpartition(b"\n")[2]
        elif (folder / self._output).is_file():
            source, most = f"file {self._output}", MOST_FILE_BYTES
            with (folder / self._output).open("rb") as file:
                text = file.read(most)
        else:
            raise ValueError(f"The command wrote no file {self._output}")
        if len(text) >= most - 2:
            raise ValueError(f"The command's {source} is over {most:,} bytes long")
        line = text.decode("utf-8-sig", errors="replace").strip()
        if re.match(r"\[(?!1\])\d+\] ", line):
            raise ValueError("The command's numbers wrap over several lines. In R, use cat()")
        # R numbers its lines, and Python and Julia put lists in brackets.
        words = re.findall(r"[^\s,;\[\]]+", re.sub(r"(?m)^\s*\[\d+\] ", " ", line))
        try:
            numbers = np.array([parse_number(word) for word in words])
        except ValueError:
            numbers = np.empty(0)
        if not len(numbers):
            raise ValueError(f"The command's {source} should be numbers, but is {line[:200]!r}")
        return numbers


def command_line(command: Command) -> CommandLine:
    """What a command runs, for the package's own use."""
    return command._line  # noqa: SLF001


def _execute(arguments: list[str], folder: Path) -> tuple[int, bytes, bytes]:
    """The exit status, and the ends of standard output and standard error."""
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
    return status, bytes(tails["stdout"][-MOST_BYTES:]), bytes(tails["stderr"])


def _drain(stream: IO[bytes], tail: bytearray, log: Path) -> None:
    """The start of the stream goes to `log` as it comes, which survives a timeout."""
    with stream, log.open("wb", buffering=0) as file:
        while chunk := stream.read(2**16):
            file.write(chunk[: max(MOST_BYTES - file.tell(), 0)])
            tail += chunk
            del tail[: max(len(tail) - 2 * MOST_BYTES, 0)]
