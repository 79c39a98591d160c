"""From cells to numbers, under the convention that the whole table shows."""

import re
from collections.abc import Iterable

from bayesabc.data.dates import is_date
from bayesabc.problem.numerals import MISSING, parse_number

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal mark, or thousands
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?"
)


_DIGITS = re.compile(r"['=\"]*[-+−]?[\d.,'’\s]*\d[.,]?([edED][-+]?\d+)?\"?")
_GAPS = MISSING | {"", ".", "none", "n.a.", "<na>"}
# What stands where a number should: a bound, a dash, "not determined", a spreadsheet's error.
_STAND_IN = re.compile(r"(?i)[<>≤≥~]=? ?[-+]?[\d.,]+|[-–—?*]+|n\.d\.?|#[A-Z/0]+[!?]|#+")


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def is_value(cell: str) -> bool:
    """Whether it is written like a number, or says that one is missing."""
    return cell.lower() in MISSING or (_DIGITS.fullmatch(cell) is not None and not is_date(cell))


def is_datum(cell: str) -> bool:
    """Whether it belongs to a row of data, and to no header."""
    return is_value(cell) or is_date(cell) or _STAND_IN.fullmatch(cell) is not None


class Numerals:
    def __init__(self, cells: Iterable[str], delimiter: str, default: str | None = None) -> None:
        self._marks = {mark for cell in cells if (mark := _decimal_mark(_bare(cell)))}
        # Semicolons are what a spreadsheet separates by when its decimal mark is the comma.
        self._default = default or {";": ".,"}.get(delimiter, ".")

    def __call__(self, cell: str) -> float:
        text = _bare(cell)
        if either := _EITHER.fullmatch(text):
            if self._marks != {either[1]} and (self._marks or either[1] not in self._default):
                plain = text.replace(either[1], "")
                raise ValueError(
                    f"{cell!r} could mean {text.replace(',', '.')} or {plain}. "
                    "Use one decimal mark throughout, and no separator of thousands"
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
        try:
            return parse_number(text.replace(",", "."))
        except ValueError:
            raise ValueError(f"{cell[:40]!r} is not a number") from None


def _bare(cell: str) -> str:
    """Without the apostrophe or formula by which a spreadsheet keeps a number as text."""
    return re.sub(r"""^(?:'|="(?=.*"$))|"$""", "", cell).replace("\N{MINUS SIGN}", "-").strip()


def _decimal_mark(text: str) -> str | None:
    """The mark that this number shows beyond doubt."""
    if _EITHER.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3] or {",": ".", ".": ","}.get(grouped[2])
    mark = re.search(r"\d([.,])|([.,])\d", text)
    return (mark[1] or mark[2]) if mark else None
