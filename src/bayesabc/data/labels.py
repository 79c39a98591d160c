"""The labels along one axis of the data: how they are shown, and how they are found in another."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.dates import DateError, parse_dates
from bayesabc.data.packing import Named
from bayesabc.data.values import valid_text

ABSENT = -1
REPEATED = -2
MOST_LISTED = 6
UNLABELLED = "printed row"  # the index of a program's table, where its numbers mean nothing
ROUNDING = 1e-3  # of the smallest step between labels
_UNIT = re.compile(r"(?<=\S) +[(\[][^()\[\]]*[)\]]$")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?")


@dataclass(frozen=True, eq=False)
class Axis:
    size: int
    labels: "pd.Index[Any] | None" = None
    name: Hashable = None

    @classmethod
    def of(cls, labels: "pd.Index[Any]") -> "Axis":
        if labels.name == UNLABELLED:
            return cls(len(labels))
        name = tuple(labels.names) if labels.nlevels > 1 and any(labels.names) else labels.name
        return cls(len(labels), labels, name)

    @classmethod
    def of_keys(cls, keys: Iterable[Any]) -> "Axis":
        return cls.of(pd.Index(list(keys), dtype=object, tupleize_cols=False))

    @property
    def is_counted(self) -> bool:
        """Whether the labels are the 0, 1, 2... that pandas gives to what has none."""
        labels = self.labels
        unnamed_range = isinstance(labels, pd.RangeIndex) and self.name is None
        return unnamed_range and pd.RangeIndex(self.size).equals(labels)

    @property
    def is_labelled(self) -> bool:
        return self.labels is not None and not self.is_counted

    @cached_property
    def items(self) -> list[Any]:
        """The labels, or the positions where there are none."""
        return list(range(self.size)) if self.labels is None else self.labels.tolist()

    @cached_property
    def meanings(self) -> list[Hashable]:
        """The labels in forms that are equal for two spellings of one date, number or name."""
        if self.labels is None:
            return list(self.items)
        levels = [_meanings(self.labels.get_level_values(i)) for i in range(self.labels.nlevels)]
        return levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))

    @cached_property
    def levels(self) -> list[tuple["Axis", Indices]]:
        """For each level, its distinct labels and the place of each entry among them."""
        labels = self.labels
        if labels is None or (labels.nlevels == 1 and labels.is_unique):
            return [(self, np.arange(self.size))]
        levels = [labels.get_level_values(i) for i in range(labels.nlevels)]
        names = [self.name] if len(levels) == 1 else labels.names
        found = (level.factorize(use_na_sentinel=False) for level in levels)
        return [
            (Axis(len(distinct), pd.Index(distinct, tupleize_cols=False), name), codes)
            for name, (codes, distinct) in zip(names, found, strict=True)
        ]

    @cached_property
    def scale(self) -> Literal["number", "date", "duration"] | None:
        """What the labels measure, however they are written. None for names."""
        if self.labels is None or self.size == 0:
            return None
        if self.labels.dtype.kind in "iuf" or self.is_numeric:
            return "number"
        if self.is_dated:
            return "date"
        return "duration" if all(isinstance(m, datetime.timedelta) for m in self.meanings) else None

    @cached_property
    def instants(self) -> list[Hashable] | None:
        """The dates in UTC, if each has a time zone. `meanings` has them as a clock showed them."""
        if self.scale != "date":
            return None
        dates = self.items
        if all(isinstance(item, str) for item in dates):
            dates = _as_dates(tuple(dates)) or dates
        if any(getattr(date, "tzinfo", None) is None for date in dates):
            return None
        return list(pd.to_datetime(dates, utc=True).tz_localize(None))

    def places(self, beside: "Axis | None" = None) -> Array:
        """Where the labels lie on their scale, in seconds if they are times."""
        assert self.labels is not None
        if self.labels.dtype.kind in "iu" or self.labels.dtype == np.float64:
            return self.labels.to_numpy(float)
        meanings: Any = pd.Index(self.meanings_beside(beside or self))
        if self.scale == "number":
            return np.asarray(meanings, dtype=float)
        origin = pd.Timestamp(0).as_unit("s") if self.scale == "date" else pd.Timedelta(0)
        return np.asarray((meanings - origin) / pd.Timedelta(seconds=1), dtype=float)

    def meanings_beside(self, other: "Axis") -> list[Hashable]:
        """Instants can be compared only if both sides have zones."""
        return self.instants if self.instants and other.instants else self.meanings

    @cached_property
    def is_dated(self) -> bool:
        return self.size > 0 and all(isinstance(m, datetime.datetime) for m in self.meanings)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether its labels mean numbers, however they are written."""
        return self.size > 0 and all(isinstance(meaning, float) for meaning in self.meanings)

    @property
    def is_increasing(self) -> bool:
        return self.labels is None or self.labels.is_monotonic_increasing

    @property
    def is_numbered(self) -> bool:
        return all(isinstance(item, Real) for item in self.items)


def locate(wanted: Axis, given: Axis) -> Indices:
    """Where each wanted label lies among the given ones, or `ABSENT` or `REPEATED`."""
    assert wanted.labels is not None
    assert given.labels is not None
    if wanted.labels.dtype == given.labels.dtype and wanted.labels.equals(given.labels):
        return np.arange(wanted.size)  # even with repeats, which then stand in the same places
    given = _levels_as_in(wanted, given)
    found = _found(wanted.items, given.items)
    if (found == ABSENT).any() and any(type(i) is Named for i in (*wanted.items, *given.items)):
        by_repr = _found(list(map(repr, wanted.items)), list(map(repr, given.items)))
        found = np.where(found == ABSENT, by_repr, found)
    if (found == ABSENT).any():
        by_meaning = _found(wanted.meanings_beside(given), given.meanings_beside(wanted))
        found = np.where(found == ABSENT, by_meaning, found)
    for loosely in (_nearly, _without_units):
        if (found == ABSENT).any():
            found = np.where(found == ABSENT, loosely(wanted, given), found)
    return found


def _nearly(wanted: Axis, given: Axis) -> Indices:
    """Labels that differ only by rounding, as judged by how closely either side is spaced."""
    if wanted.scale is None or wanted.scale != given.scale:
        return np.full(wanted.size, ABSENT)
    ours, theirs = wanted.places(given), given.places(wanted)
    steps = np.concatenate([np.diff(np.unique(side)) for side in (ours, theirs)])
    # Two spellings of one time are no step.
    steps = steps[steps > 4 * np.spacing(np.abs(theirs).max())]
    if not len(steps) or not np.isfinite(steps).all():
        return np.full(wanted.size, ABSENT)
    levels = np.unique(theirs)
    nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, ours)]
    moved = np.where(np.abs(nearest - ours) <= ROUNDING * steps.min(), nearest, ours)
    return _found(moved.tolist(), theirs.tolist())


def _without_units(wanted: Axis, given: Axis) -> Indices:
    """`hare (1000s)` is `hare`. It is not `hare (100s)`, so only one side may lose its unit."""

    if wanted.scale or given.scale:
        return np.full(wanted.size, ABSENT)

    def bare(axis: Axis) -> list[Hashable]:
        return [_UNIT.sub("", m) if isinstance(m, str) else m for m in axis.meanings]

    found = _found(bare(wanted), given.meanings)
    found = np.where(found == ABSENT, _found(wanted.meanings, bare(given)), found)
    return np.where(found == REPEATED, ABSENT, found)


def index_of_dates(dates: list[datetime.datetime], name: Hashable) -> "pd.Index[Any]":
    """Across a change of the clocks each keeps its own offset, and so the time that it showed."""
    if len({date.utcoffset() for date in dates}) > 1:
        return pd.Index(list(map(pd.Timestamp, dates)), dtype=object, name=name)
    return pd.DatetimeIndex(dates, name=name)


def place_of(name: Hashable, axis: Axis) -> int:
    if name is None or not axis.is_labelled:
        return ABSENT
    return int(locate(Axis.of_keys([name]), axis)[0])


def is_among(name: Hashable, names: Iterable[Hashable]) -> bool:
    """In any spelling."""
    known = [each for each in names if each is not None]
    return name in known or place_of(name, Axis.of_keys(known)) != ABSENT


def share_labels(ours: Axis, theirs: Axis) -> bool:
    return bool((locate(ours, theirs) != ABSENT).any())


def show(label: Any) -> str:
    if isinstance(label, tuple):
        return ", ".join(map(show, label))
    if isinstance(label, datetime.datetime):
        return str(label).replace(" 00:00:00", "")
    return f"{label:.12g}" if isinstance(label, float) else valid_text(str(label))


def listing(labels: Iterable[Any]) -> str:
    """For a message."""
    shown = list(dict.fromkeys(map(show, labels)))
    more = f" and {len(shown) - MOST_LISTED} more" if len(shown) > MOST_LISTED else ""
    return ", ".join(map(repr, shown[:MOST_LISTED])) + more


def _found(wanted: list[Any], given: list[Any]) -> Indices:
    places: dict[Any, int] = {}
    for place, label in enumerate(given):
        places[label] = REPEATED if label in places else place
    counts = Counter(label for label in wanted if isinstance(label, str))  # such as T and t
    places |= {label: REPEATED for label in places if counts[label] > 1}
    return np.array([places.get(label, ABSENT) for label in wanted], dtype=np.intp)


def _levels_as_in(wanted: Axis, given: Axis) -> Axis:
    if not (isinstance(wanted.name, tuple) and isinstance(given.labels, pd.MultiIndex)):
        return given
    if not all(wanted.name) or Counter(wanted.name) != Counter(given.labels.names):
        return given
    return Axis.of(given.labels.reorder_levels(list(wanted.name)))


def _meanings(labels: "pd.Index[Any]") -> list[Hashable]:
    # Single precision means the short decimal that it prints as.
    items = (labels.to_numpy().astype(str) if labels.dtype == np.float32 else labels).tolist()
    if isinstance(labels, pd.DatetimeIndex):
        return list(labels.tz_localize(None))
    if all(isinstance(item, str) for item in items) and (dates := _as_dates(tuple(items))):
        return [date.replace(tzinfo=None) for date in dates]
    return [_meaning(item) for item in items]


@lru_cache(maxsize=8)  # a simulator returns the same labels in every run
def _as_dates(texts: tuple[str, ...]) -> list[datetime.datetime] | None:
    try:
        return parse_dates([text.strip() for text in texts])
    except DateError:
        return None


def _meaning(label: Any) -> Any:
    if isinstance(label, pd.Period):
        label = label.start_time
    if isinstance(label, datetime.date | np.datetime64):
        return pd.Timestamp(label).tz_localize(None)
    if isinstance(label, datetime.time):
        label = label.isoformat()
    if isinstance(label, str) and (clock := _TIME_OF_DAY.fullmatch(label.strip())):
        hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if isinstance(label, str):
        with suppress(ValueError):
            return _meaning(float(label))
        return unicodedata.normalize("NFKC", label).casefold().strip()
    if isinstance(label, Real):
        # Twelve digits, so that 3 * 0.1 is 0.3.
        return float(label) if float(label).is_integer() else float(f"{float(label):.12g}")
    return label
