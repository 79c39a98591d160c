"""What programs print for the eye, turned into plain cells. Each line keeps its number."""

import re

from bayesabc.tables.grid import HEADER_WITHIN
from bayesabc.tables.numbers import is_value

_RULE = re.compile(r"(?m)^[ \t|+:]*[-=]{3}[-= \t|+:]*$")
_SETTING = re.compile(r"(?m)^ *([^\W\d][^=:,;\t\n]*?) *[=:] *([^\s,;]+) *$")  # mean = 4.2
_NAME_AND_UNIT = re.compile(r"(?<!\S)[^\s(\[#]+ [(\[][^()\[\]]*[)\]]")  # time (s)
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|\S*[/%°^]\S*|-*|[kcmµun]?(m|g|l|s|mol|pa|j|w|v|hz)|k|n|min|h|hr|d|yr"
    r"|(second|minute|hour|day|week|year|count|unit)s?"
)
_SEPARATOR = re.compile(r"[,;\t|]")


def plain(text: str) -> str:
    text = _RULE.sub("", text)
    if not _SETTING.sub("", text).strip():
        return _SETTING.sub(r"\1\t\2", text)
    lines = text.split("\n", HEADER_WITHIN)
    for index, line in enumerate(lines[:HEADER_WITHIN]):
        above = lines[index - 1] if index else ""
        if _are_units(_cells(line), _cells(above)) or (above and _RULE.fullmatch(line.lstrip("#"))):
            # A header that is a comment counts only right above the values.
            lines[index - 1], lines[index] = "", above
        elif not (_SEPARATOR.search(line) or '"' in line):
            lines[index] = _NAME_AND_UNIT.sub(r'"\g<0>"', line)
    return "\n".join(lines)


def _cells(line: str) -> list[str]:
    cells = _SEPARATOR.split(line) if _SEPARATOR.search(line) else line.lstrip("# ").split()
    return [cell.strip('#" ') for cell in cells]


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Whether it is a line of units right below the names of the columns."""
    is_below_names = (
        len(cells) == len(above) > 1 and all(above[1:]) and not any(map(is_value, above))
    )
    return is_below_names and all(map(_UNIT.fullmatch, cells)) and not any(map(is_value, cells))
