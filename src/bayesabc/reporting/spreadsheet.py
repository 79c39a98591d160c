"""CSV in which a user's text stays text when a spreadsheet opens it."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, TextIO


def write_rows(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers keep their full precision."""
    for row in chain([header], rows):
        file.write(",".join(map(_cell, row)) + "\n")


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, str):
        return str(value)
    # A spreadsheet set to another separator would start a cell after any of these.
    text = re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", value)
    quoted = text.replace('"', '""')
    return f'"{quoted}"' if re.search(r'[,;"\t\r\n]', text) else text
