"""A square matrix from a file, with or without names along its sides."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.tables.blame import blaming
from bayesabc.tables.decoding import read_limited, readings, split_sheet
from bayesabc.tables.numbers import Numerals, is_value
from bayesabc.tables.outline import outline_of

MOST_BYTES = 100_000_000


def read_matrix(path: Path) -> Any:
    """A DataFrame if the file names the columns, and otherwise an array."""
    path, sheet = split_sheet(path)
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        table = outline_of(next(readings(data, sheet))[1])
        header, rows = table.header, table.rows
        if header is None and not is_value(rows[0].cells[0]) and len(rows) == len(rows[0].cells):
            header, rows = rows[0].cells, rows[1:]  # dates or days along both sides
        size, width = len(rows), len(rows[0].cells)
        if width not in (size, size + 1):
            raise ValueError(f"it has {size} rows and {width} columns, but must be square.")
        cells = [cell for row in rows for cell in row.cells[-size:]]
        number = Numerals(filter(is_value, cells), table.delimiter or ",")
        numbers = np.empty((size, size))
        for index, row in enumerate(rows):
            with blaming(f"line {row.line}"):
                numbers[index] = [number(cell) for cell in row.cells[-size:]]
    if header is None:
        return numbers
    names = header[-size:]
    return pd.DataFrame(numbers, [row.cells[0] for row in rows] if width > size else names, names)
