"""An Excel workbook as tab-separated text, in which each line is the row of that number."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from bayesabc.problem.arguments import suggestion

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx or any archive, and .xls
MOST_UNPACKED_BYTES = 200_000_000

_UNREADABLE = "this is a workbook or an archive, but no readable .xlsx. Save it as CSV or .xlsx."


def is_workbook(data: bytes) -> bool:
    return data.startswith(MARKS)


def workbook_text(data: bytes, sheet: str | None = None) -> str:
    """Without a `sheet`, the only visible one that holds numbers."""
    values, formulas = _sheets(data, computed=True), _sheets(data, computed=False)
    name = _chosen(values, sheet)
    text, awaits = io.StringIO(), _awaits_calculation(data)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    rows = zip(values[name].rows, formulas[name].rows, strict=True)
    for line, (row, written) in enumerate(rows, 1):
        for cell, formula in zip(row, written, strict=True):
            # A formula that gave empty text has the type of text. One never computed has none.
            is_blank = cell.value is None or (awaits and cell.value == 0)
            if formula.data_type == "f" and is_blank and cell.data_type == "n":
                raise ValueError(
                    f"line {line}: the formula in {formula.coordinate} has no saved result. "
                    "Open the workbook in a spreadsheet program, and save it again."
                )
        cells = [_text(cell.value) for cell in row]
        writer.writerow(cells if any(cells) else [])
    return text.getvalue()


def _awaits_calculation(data: bytes) -> bool:
    """Libraries that cannot compute, such as XlsxWriter, save a 0 and ask for this on opening."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(re.search(rb"fullCalcOnLoad=[\"'](1|true)", book) for book in books)


class _Sheet:
    def __init__(self, worksheet: Any) -> None:
        worksheet.reset_dimensions()  # some programs state them wrongly
        self.rows = list(worksheet.iter_rows())
        self.is_visible = worksheet.sheet_state == "visible"

    @property
    def values(self) -> Iterator[Any]:
        return (cell.value for row in self.rows for cell in row if cell.value is not None)


def _sheets(data: bytes, computed: bool) -> dict[str, _Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked <= MOST_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                with closing(book):
                    return {sheet.title: _Sheet(sheet) for sheet in book.worksheets}
    except Exception:  # a damaged file fails in any of the zip, XML and cell readers
        raise ValueError(_UNREADABLE) from None
    raise ValueError(f"it unpacks to over the limit of {MOST_UNPACKED_BYTES // 10**6} MB.")


def _chosen(sheets: dict[str, _Sheet], asked: str | None) -> str:
    if asked is not None:
        if asked not in sheets:
            raise ValueError(
                f"there is no sheet {asked!r}.{suggestion(asked, sheets, always=True)}"
            )
        return asked
    filled = [name for name, sheet in sheets.items() if sheet.is_visible and list(sheet.values)]
    numeric = [name for name in filled if any(type(v) in (int, float) for v in sheets[name].values)]
    if len(candidates := numeric or filled) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(repr, candidates))} could each be meant. Name one after "
            f"the file's name, as in data.xlsx#{candidates[0]}."
        )
    if not candidates:
        raise ValueError("the workbook is empty.")
    return candidates[0]


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if (
        isinstance(value, float)
        and len(repr(value).partition(".")[2]) == 3
        and "e" not in repr(value)
    ):
        return f"{value!r}0"  # so that 1.234 cannot be taken for a thousand
    return "" if value is None else " ".join(str(value).split("\n"))
