"""What each column of a data file is for: labels, values, their standard errors, or notes."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import pairwise

from bayesabc.data.dates import is_date
from bayesabc.data.words import DATE_WORDS, LABEL_WORDS
from bayesabc.tables.grid import skeleton
from bayesabc.tables.numbers import is_gap, is_value
from bayesabc.tables.outline import Outline

_ERROR = r"se|s e|sem|std ?err(?:or)?|standard errors?|err|errors?|uncertainty"
_ELEMENT = re.compile(r"[A-Z][a-z]?(?: ?[(\[].*)?")  # a chemical symbol, perhaps with a unit
_SPREAD = r"sd|s d|std|std ?dev|standard deviation|sigma|σ"


@dataclass(frozen=True)
class Roles:
    """Columns, by their places."""

    labels: list[int]
    values: list[int]
    standard_errors: dict[int, int]
    """The column of values that each belongs to."""
    notes: list[int]


def roles_of(table: Outline, labels: list[int] | None = None, kept: Collection[int] = ()) -> Roles:
    """As far as the file alone shows. The user may have named `labels`, and values to be `kept`."""
    names = table.header or [""] * len(table.rows[0].cells)
    columns = [table.column(index) for index in range(len(names))]
    places = list(range(len(names)))
    if table.header is not None and not names[0] and _has_row_numbers(names, columns):
        places.remove(0)
    dated = [index for index in places if holds_dates(columns[index])]
    if labels is None:
        labels = _leading_labels(table, places, dated[:1]) or _later_label(table, places)
        labels = [index for index in labels if index not in kept]
        labels += _further_names(table, labels, [index for index in places if index not in kept])
    rest = [index for index in places if index not in labels]
    notes = [i for i in rest if i in dated or _is_beside_the_point(names[i], columns[i], labels)]
    notes = [index for index in notes if index not in kept]
    values = [index for index in rest if index not in notes]
    spelled = {index: skeleton(names[index]) for index in values}
    if sum(bool(_ELEMENT.fullmatch(names[index])) for index in values) > 1:
        spelled |= {index: "selenium" for index in values if re.match(r"Se\b", names[index])}
    errors = {i: owner for i, owner in _standard_errors(spelled).items() if i not in kept}
    return Roles(labels, [index for index in values if index not in errors], errors, notes)


def _has_row_numbers(names: list[str], columns: list[list[str]]) -> bool:
    """Those of R or pandas. Once rows were filtered or sorted, only another label shows it."""
    if len(names) < 2 or not all(cell.isdecimal() for cell in columns[0]):
        return False
    is_label = len(names) > 2 and (is_label_word(names[1]) or _holds_names(columns[1]))
    return counts_rows(columns[0]) or (is_label and _tell_rows_apart(columns[1:2]))


def _leading_labels(table: Outline, places: list[int], dates: list[int]) -> list[int]:
    """The dates, and as many of the first columns as it takes to tell the rows apart."""
    labels = list(dates)
    for index in [index for index in places if index not in dates][:-1]:
        if labels and _tell_rows_apart([table.column(label) for label in labels]):
            break
        cells, name = table.column(index), table.header[index] if table.header else None
        is_scale = name is not None and not labels and (not name or _is_even(cells))
        if not (is_scale or _holds_names(cells) or is_label_word(name or "")):
            break
        labels.append(index)
    return labels


def _later_label(table: Outline, places: list[int]) -> list[int]:
    """As in `cases,day` or `value,name`."""
    for index in places[1:] if table.header else ():
        cells, name = table.column(index), table.header[index] if table.header else ""
        is_names = _is_text(cells) and all(cells) and _tell_rows_apart([cells])
        if is_names or (is_label_word(name) and min(_steps(cells), default=0) > 0):
            return [index]
    return []


def _further_names(table: Outline, labels: list[int], places: list[int]) -> list[int]:
    """Columns of names, wherever they stand, that tell apart rows which `labels` do not."""
    found: list[int] = []
    for index in places if table.header and len(table.rows) > 1 else ():
        cells, known = table.column(index), [table.column(i) for i in (*labels, *found)]
        is_names = index not in labels and all(cells) and _holds_names(cells)
        is_names = is_names and not any(re.match(r"[-+<>≤≥.\d]", cell) for cell in cells)
        if is_names and len(set(zip(*known, cells, strict=True))) > max(
            len(set(zip(*known, strict=True))), 1
        ):
            found.append(index)
    return found


def holds_dates(cells: list[str]) -> bool:
    return _mostly(is_date, cells)


def compact_dates(cells: list[str], name: str) -> list[str]:
    """Under the name `date`, 20240301 is 2024-03-01."""
    if skeleton(name) in DATE_WORDS and all(re.fullmatch(r"[12]\d{7}", cell) for cell in cells):
        return [f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" for cell in cells]
    return cells


def holds_numbers(cells: list[str]) -> bool:
    return _mostly(is_value, cells)


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    """So that one slip is refused with its line, and does not change what the column is."""
    filled = [cell for cell in cells if not is_gap(cell)]
    return bool(filled) and 2 * sum(bool(test(cell)) for cell in filled) >= len(filled)


def _holds_names(cells: list[str]) -> bool:
    is_censored = _mostly(lambda cell: re.fullmatch(r"[<>≤≥]=? ?[\d.,]+", cell), cells)
    if is_censored:  # unless they are classes, such as ages <1 and <5
        return not any(map(is_value, cells)) and _tell_rows_apart([cells])
    return not (all(map(is_gap, cells)) or holds_numbers(cells))


def _is_text(cells: list[str]) -> bool:
    """Unlike `12 kg` or `<5`, which are values that cannot be read."""
    return _mostly(lambda cell: re.match(r"[^\W\d_]{2}", cell), cells) and not any(
        is_value(cell) for cell in cells if not is_gap(cell)
    )


def _is_beside_the_point(name: str, cells: list[str], labels: list[int]) -> bool:
    """Remarks, a column left empty, or a second count of the rows, such as days beside dates."""
    counts_again = bool(labels) and is_label_word(name) and _is_even(cells)
    return counts_again or _is_text(cells) or not any(cells)


def is_label_word(name: str) -> bool:
    """A unit may follow, as in `time (s)`."""
    return skeleton(re.sub(r"\s*[(\[/].*|_(s|ms|min|h|d|days|number|no)$", "", name)) in LABEL_WORDS


def counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))


def _steps(cells: list[str]) -> list[float]:
    try:
        return [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    except ValueError:
        return []


def _is_even(cells: list[str]) -> bool:
    steps = _steps(cells)
    return len(steps) > 1 and min(steps) > 0 and max(steps) - min(steps) < 1e-6 * min(steps)


def _tell_rows_apart(columns: list[list[str]]) -> bool:
    return len(set(zip(*columns, strict=True))) == len(columns[0])


def _standard_errors(names: dict[int, str]) -> dict[int, int]:
    """`se` belongs to its neighbour, on the left if any. `cases_se` belongs to `cases`."""
    owners: dict[int, int] = {}
    places = {name: index for index, name in names.items()}
    words = f"(?:{_ERROR}|{_SPREAD})"
    order = list(names)
    if len(order) < 2:
        return owners
    for neighbour, index in zip([order[1], *order], order, strict=False):
        name = names[index]
        affixed = re.fullmatch(f"(.+?) {words}|{words} (?:of )?(.+)", name)
        if re.fullmatch(words, name):
            # Beside a mean, an sd is as likely to be a second summary.
            is_summary = names[neighbour] == "mean" and re.fullmatch(_SPREAD, name)
            if not is_summary and not re.fullmatch(words, names[neighbour]):
                owners[index] = owners.get(neighbour, neighbour)
        elif affixed and (owner := affixed[1] or affixed[2]) in places:
            owners[index] = places[owner]
    return owners
