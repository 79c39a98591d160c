"""What a program gave: numbers in a row, or a table."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.data.printed import PrintedFiles
from bayesabc.problem.numerals import parse_number
from bayesabc.tables.netcdf import is_netcdf, read_netcdf

MOST_BYTES = 2**20  # kept of each stream
MOST_FILE_BYTES = 2**26  # read of an output file
STANDARD_OUTPUT = "stdout.log"


def last_line(printed: bytes) -> Array:
    line = _text(printed.rstrip().rpartition(b"\n")[2], "last line", MOST_BYTES)
    if not len(numbers := _numbers(line)):
        raise ValueError(f"The command's last line should be numbers, but is {line[:200]!r}")
    return numbers


def output_files(folder: Path, names: str | tuple[str, ...]) -> Any:
    """Files that hold only numbers are joined, in the order of `names`."""
    if isinstance(names, str):
        return output_file(folder, names)
    files = {name: output_file(folder, name) for name in names}
    if all(isinstance(each, np.ndarray) for each in files.values()):
        return np.concatenate(list(files.values()))
    return PrintedFiles(files) if len(files) > 1 else files[names[0]]


def output_file(folder: Path, name: str) -> Any:
    """Numbers in a row, a `PrintedTable`, or a NetCDF file's dataset."""
    if not (folder / name).is_file():
        written = [path.name for path in sorted(folder.iterdir()) if path.suffix != ".log"]
        others = f" (its folder holds {', '.join(written[:6])})" if written else ""
        raise ValueError(f"The command wrote no file {name}{others}")
    most = MOST_BYTES if name == STANDARD_OUTPUT else MOST_FILE_BYTES
    with (folder / name).open("rb") as file:
        content = file.read(most)
    if is_netcdf(content):
        try:
            return read_netcdf(folder / name)
        except ValueError as error:
            raise ValueError(f"The command's file {name}: {str(error).rstrip('.')}") from None
    if len(numbers := _numbers(_text(content, f"file {name}", most))):
        return numbers
    from bayesabc.tables.output import read_output

    try:
        return read_output(content)
    except ValueError as error:
        reason = str(error).rstrip(".")
        if " values under " in reason:
            reason += ", and keep a space between fields"
        raise ValueError(
            f"The command's file {name} should be numbers or a table, but: {reason}"
        ) from None


def _text(content: bytes, source: str, most: int) -> str:
    if len(content) >= most - 2:
        raise ValueError(f"The command's {source} is over {most:,} bytes long")
    return content.decode("utf-8-sig", errors="replace").strip()


def _numbers(text: str) -> Array:
    """Empty unless it holds nothing else."""
    if re.match(r"\[(?!1\])\d+\] ", text):
        raise ValueError("The command's numbers wrap over several lines. In R, use cat()")
    # R numbers its lines, and Python and Julia put lists in brackets.
    words = re.finditer(r"[^\s,;\[\]]+", re.sub(r"(?m)^\s*\[\d+\] ", " ", text))
    try:
        counts, numbers = zip(*(_repeated(word[0]) for word in words), strict=True)
    except ValueError:
        return np.empty(0)
    if sum(counts) > MOST_FILE_BYTES:
        raise ValueError(f"The command's output stands for {sum(counts):,} numbers")
    return np.repeat(numbers, counts)


def _repeated(word: str) -> tuple[int, float]:
    """Fortran's free format may write three zeros as `3*0.`."""
    count, star, number = word.rpartition("*")
    if star and not count.isdecimal():
        raise ValueError(word)
    return int(count or 1), parse_number(number)
