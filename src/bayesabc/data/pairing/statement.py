"""How a study paired the data with the output, in words, and any reason to doubt it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.data.labels import MOST_LISTED, show
from bayesabc.data.layout import Block, Group, leaves
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.match import Match
from bayesabc.data.pairing.reading import column_names, level_names
from bayesabc.data.pairing.stated import line_to_write
from bayesabc.data.series import Series, series_of

OUTLYING = 10.0  # times the largest of a column's other values
NINES = [sign * (10**digits - 1) for digits in range(3, 10) for sign in (-1, 1)]


@dataclass(frozen=True)
class Statement:
    text: str
    doubts: tuple[str, ...] = ()
    """Each says what to do."""


def in_words(data: Observation, found: Match | None) -> str:
    """Such as "12 values of `conc`, paired by `subject` and `time`"."""
    present, names = data.present, [] if _is_one_row(data) else _compared_columns(data)
    text = f"{_count(int(present.sum()), 'value')}{f' of {_quoted(names)}' if names else ''}"
    if labels := [f"`{show(name)}`" for name in level_names(data.layout)] or _kinds(data):
        is_by_label = found is not None and not found.rows_by_position
        text += f", {'paired' if is_by_label else 'labelled'} by {_joined(labels)}"
    if found is None:
        return text
    remarks = list(dict.fromkeys(found.remarks))
    pairs = np.column_stack([found.sources, found.shares])[present]
    if (simulated := len(np.unique(pairs, axis=0))) < len(pairs):
        remarks.append(f"they are replicates of {_count(simulated, 'simulated value')}")
    if interpolated := np.count_nonzero(found.shares[present]):
        remarks.append(f"the output is interpolated for {interpolated:,} of them")
    return "; ".join([text, *remarks])


def steady_columns(data: Observation, runs: Array) -> list[Series]:
    """Those that are the same in all the runs (t, positions), unless every column is."""
    is_same = (runs == runs[0]).all(axis=0) | ~data.present
    columns = [
        one for one in series_of(data.layout, "observed") if data.present[one.positions].any()
    ]
    steady = [one for one in columns if is_same[one.positions].all() and len(one.positions) > 1]
    return steady if len(steady) < len(columns) else []


def doubts_of_steady(data: Observation, steady: Sequence[Series], run: Array) -> Iterator[str]:
    """Where the data differ from such a column, rows may be mispaired, or the model lack a part."""
    for one in steady:
        cells = one.positions[data.present[one.positions]]
        if not np.allclose(data.values[cells], run[cells], rtol=1e-5, atol=1e-12):
            others = [name for name in _compared_columns(data) if show(name) != one.name]
            yield (
                f"`{one.name}` is the same in every run, yet the data differ from it. If it labels "
                f"the rows, write {line_to_write(labels=[one.name])}. If the model is not meant to "
                f"fit it, write {line_to_write(values=others[:MOST_LISTED] or ['COLUMN'])}."
            )


def doubts_of_codes(data: Observation) -> Iterator[str]:
    """A run of nines that lies far beyond the rest of its column."""
    is_nines = np.isin(np.trunc(data.values), NINES)
    for one in series_of(data.layout) if is_nines.any() else ():
        cells = one.positions[data.present[one.positions]]
        others = np.abs(data.values[cells[~is_nines[cells]]])
        for cell in cells[is_nines[cells]][:1]:
            code = data.values[cell].item()
            if len(others) and abs(code) > OUTLYING * others.max():
                line = line_to_write(missing=[int(code) if code.is_integer() else code])
                yield (
                    f"`{data.names[cell]}` is {code:.12g}, and is compared like any value. If it "
                    f"marks a gap, write {line}."
                )


def _compared_columns(data: Observation) -> list[Any]:
    empty = {one.name for one in series_of(data.layout) if not data.present[one.positions].any()}
    names = dict.fromkeys(column_names(data.layout))
    return [name for name in names if isinstance(name, str) and name not in empty]


def _is_one_row(data: Observation) -> bool:
    blocks = [part for _, part in leaves(data.layout) if isinstance(part, Block)]
    return isinstance(data.layout, Group) and not any(block.axes for block in blocks)


def _kinds(data: Observation) -> list[str]:
    """Of labels that have no name."""
    blocks = [part for _, part in leaves(data.layout) if isinstance(part, Block)]
    rows = [block.axes[0] for block in blocks if block.axes and block.axes[0].is_labelled]
    words = {"date": "date", "duration": "time", "number": "the index", None: "name"}
    return list(dict.fromkeys(words[axis.scale] for axis in rows)) or ["name"] * _is_one_row(data)


def _quoted(names: Iterable[Any]) -> str:
    quoted = [f"`{show(name)}`" for name in names]
    if len(quoted) > MOST_LISTED:
        quoted[MOST_LISTED - 1 :] = [f"{len(quoted) - MOST_LISTED + 1} more"]
    return _joined(quoted)


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
