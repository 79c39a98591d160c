"""What programs print for the eye, turned into plain cells. Each line keeps its number."""

import re
from itertools import pairwise

from bayesabc.tables.grid import HEADER_WITHIN
from bayesabc.tables.numbers import is_value

_RULE = re.compile(r"(?m)^[ \t|+:]*[-=]{3}[-= \t|+:]*$")
_SETTING = re.compile(r"(?m)^ *([^\W\d][^=:,;\t\n]*?) *[=:] *([^\s,;]+) *$")  # mean = 4.2
_NAME_AND_UNIT = re.compile(r"(?<!\S)[^\s(\[#]+ [(\[][^()\[\]]*[)\]]")  # time (s)
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|\S*[/%°^]\S*|-*|[kcmµun]?(m|g|l|s|mol|pa|j|w|v|hz)|k|n|min|h|hr|d|yr"
    r"|deg ?\w*|pp[mbt]"
    r"|(second|minute|hour|day|week|year|count|unit)s?"
)
_SURE_UNIT = re.compile(r"[(\[].*[)\]]|\S*[/%°^]\S*|deg ?\w*|[kcmµu](m|g|[lL]|s|mol)|pp[mbt]")
_FIXED_ROW = re.compile(r"(?m)^ *[-+.\d*](?:[-+.\d*DEde ]|NaN|Inf(?:inity)?)*$")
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
    return _with_fields_apart("\n".join(lines))


def without_units(text: str) -> str:
    """A line of units below the names, which would be taken for the header, is left empty."""
    lines = text.split("\n", HEADER_WITHIN)
    for index, (above, line) in enumerate(pairwise(lines[:HEADER_WITHIN])):
        is_sure = any(map(_SURE_UNIT.fullmatch, _cells(line)))  # `day,count` could be the header
        is_sure = is_sure or (index == 0 and set(_cells(line)) - {""} == {"-"})
        if is_sure and _are_units(_cells(line), _cells(above)) and not above.startswith("#"):
            lines[index : index + 2] = "", above
            break
    return "\n".join(lines)


def _with_fields_apart(text: str) -> str:
    """Fields of fixed width touch when a value fills one. The other rows show where they end."""
    rows = [row.rstrip() for row in _FIXED_ROW.findall(text)]
    counts = [len(row.split()) for row in rows]
    if len(set(counts)) < 2:
        return text
    most = max(counts)
    whole = (row for row, count in zip(rows, counts, strict=True) if count == most)
    ends, *others = {tuple(word.end() for word in re.finditer(r"\S+", row)) for row in whole}
    if others:
        return text

    def apart(row: re.Match[str]) -> str:
        fields = [row[0][start:end].strip() for start, end in pairwise((0, *ends))]
        fits = len(row[0].rstrip()) == ends[-1] and not any(" " in field for field in fields)
        return " ".join(fields) if fits and all(fields) else row[0]

    return _FIXED_ROW.sub(apart, text)


def _cells(line: str) -> list[str]:
    cells = _SEPARATOR.split(line) if _SEPARATOR.search(line) else line.lstrip("# ").split()
    return [cell.strip('#" ') for cell in cells]


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Whether it is a line of units right below the names of the columns."""
    is_below_names = (
        len(cells) == len(above) > 1 and all(above[1:]) and not any(map(is_value, above))
    )
    return is_below_names and _mostly_units(cells)


def _mostly_units(cells: list[str]) -> bool:
    """No list holds every unit, so one that is unknown may stand among the others."""
    known = [cell for cell in cells if _UNIT.fullmatch(cell)]
    unknown, symbols = len(cells) - len(known), sum(map(bool, known))
    has_enough = not unknown or (unknown == 1 and symbols > 1)
    return has_enough and not any(map(is_value, cells))
