"""Which number of an output answers to which observed one.

Where both sides carry labels, they decide. Otherwise, and where the two share no label at all, the
position does.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesabc._arrays import Indices, Mask
from bayesabc.data.labels import ABSENT, REPEATED, Axis, listing, locate
from bayesabc.data.layout import Block, Group, Layout, Opaque, is_bare, leaves, positions_of


class Mismatch(ValueError):
    """The message describes the output, and continues "`simulate` returned"."""

    def __init__(self, message: str, is_short: bool = False) -> None:
        super().__init__(message)
        self.is_short = is_short
        """Whether the output could be the start of one that matches."""


@dataclass(frozen=True)
class Match:
    sources: Indices
    """For each observed position that is needed, the output's."""
    by_position: bool
    """Whether the order of the observed values decided any of it."""


def match(wanted: Layout, needed: Mask, given: Layout, counts_label: bool = True) -> Match:
    """Without `counts_label`, pandas' default 0, 1, 2... are not taken for labels."""
    matcher = _Matcher(needed, counts_label)
    matcher.align(wanted, given, "observed")
    return Match(matcher.sources, matcher.by_position)


def describe(layout: Layout) -> str:
    if isinstance(layout, Block):
        return f"shape {layout.positions.shape}"
    return layout.text if isinstance(layout, Opaque) else f"the keys {list(layout.parts)}"


class _Matcher:
    def __init__(self, needed: Mask, counts_label: bool) -> None:
        self.sources, self.by_position = np.zeros(len(needed), dtype=np.intp), False
        self._needed, self._counts_label = needed, counts_label

    def align(self, wanted: Layout, given: Layout, where: str) -> None:
        if not self._is_needed(wanted):
            return
        if isinstance(wanted, Opaque) or isinstance(given, Opaque):
            raise _misshapen(wanted, given, where)
        if isinstance(wanted, Block) and isinstance(given, Block):
            self._align_blocks(wanted, given, where)
        else:
            self._align_keys(wanted, given, where)

    def _align_keys(self, wanted: Block | Group, given: Block | Group, where: str) -> None:
        """At least one side is a mapping."""
        wanted_keys, wanted_parts = _split(wanted, given)
        given_keys, given_parts = _split(given, wanted)
        if not _share_labels(wanted_keys, given_keys):
            if (inner := _named_part(wanted, given)) is not None:
                return self.align(*inner, where)
            if is_bare(wanted) or is_bare(given):
                return self._align_in_order(wanted, given, where)
        found = locate(wanted_keys, given_keys)
        needed = np.array([self._is_needed(part) for part in wanted_parts])
        _require(wanted_keys, given_keys, found, needed, where)
        for key, part, place in zip(wanted_keys.items, wanted_parts, found, strict=True):
            if place >= 0:
                self.align(part, given_parts[place], f"{where}[{key!r}]")
        return None

    def _align_in_order(self, wanted: Block | Group, given: Block | Group, where: str) -> None:
        """A mapping and a bare array: all its values in a row, or a row for each key."""
        array, group = (wanted, given) if isinstance(wanted, Block) else (given, wanted)
        assert isinstance(array, Block)
        parts, shape = [part for _, part in leaves(group)], array.positions.squeeze().shape
        shapes = [part.positions.squeeze().shape for part in parts if isinstance(part, Block)]
        in_a_row = len(shape) <= 1 and array.positions.size == len(positions_of(group))
        row_for_each = shapes == [shape[1:]] * len(parts) and shape[:1] == (len(parts),)
        if len(shapes) < len(parts) or not (in_a_row or row_for_each):
            raise _misshapen(wanted, given, where)
        self.sources[positions_of(wanted)] = positions_of(given)
        self.by_position = True

    def _align_blocks(self, wanted: Block, given: Block, where: str) -> None:
        pairs = _paired_axes(wanted, given)
        spare = [axis for axis in range(len(given.axes)) if axis not in pairs.values()]
        for axis in spare:  # one column, against a table that holds it among others
            if (place := _place_of(wanted.name, given.axes[axis])) >= 0:
                return self._align_blocks(wanted, given.at(axis, place), where)
        if not _pair_in_order(wanted, given, pairs):
            raise _misshapen(wanted, given, where)
        taken, needed = given.positions, self._needed[wanted.positions]
        for ours, theirs in pairs.items():
            others = tuple(axis for axis in range(needed.ndim) if axis != ours)
            axes = wanted.axes[ours], given.axes[theirs]
            if (found := self._places(*axes, np.asarray(needed.any(axis=others)), where)) is None:
                raise _misshapen(wanted, given, where)
            taken = taken.take(found.clip(min=0), theirs)
        order = [pairs[axis] for axis in sorted(pairs)]
        order += [axis for axis in range(taken.ndim) if axis not in order]
        self.sources[wanted.positions.ravel()] = taken.transpose(order).ravel()
        return None

    def _places(self, wanted: Axis, given: Axis, needed: Mask, where: str) -> Indices | None:
        """Where each wanted entry lies along the given axis; None if only the lengths could say."""
        counted, same_size = wanted.is_counted or given.is_counted, wanted.size == given.size
        has_labels = wanted.labels is not None and given.labels is not None
        if has_labels and (self._counts_label or not counted):
            found = locate(wanted, given)
            # Days 1 to 14 against pandas' 0 to 13 are the same rows, and not 13 shared labels.
            renumbered = counted and (found < 0).any() and given.is_increasing
            if not (same_size and (renumbered or (found == ABSENT).all())):
                _require(wanted, given, found, needed, where)
                return found
            if not counted:
                _refuse_other_times(wanted, given, where)
        self.by_position |= wanted.size > 1
        return np.arange(wanted.size) if same_size else None

    def _is_needed(self, layout: Layout) -> bool:
        return bool(self._needed[positions_of(layout)].any())


def _require(wanted: Axis, given: Axis, found: Indices, needed: Mask, where: str) -> None:
    def labels(state: int) -> list[object]:
        return [wanted.items[place] for place in np.flatnonzero(needed & (found == state))]

    if repeated := labels(REPEATED):
        raise Mismatch(
            f"labels that cannot be matched: {listing(repeated)} repeated in the output or in "
            f"`{where}`. Give each value a label of its own."
        )
    if absent := labels(ABSENT):
        raise Mismatch(
            f"no value for {listing(absent)}, which `{where}` has. The output's labels are "
            f"{listing(given.items) or 'none'}. Return a value for every observed label, even if "
            "it is zero.",
            is_short=bool(len(rest := found[needed][: -len(absent)]) and (rest >= 0).all()),
        )


def _refuse_other_times(wanted: Axis, given: Axis, where: str) -> None:
    """Labels on unlike scales, such as years and steps, leave the pairing to position. But not
    those whose ranges overlap, nor dates that run against the other side."""
    if wanted.size < 2 or not all(axis.is_numeric or axis.is_dated for axis in (wanted, given)):
        return
    ours, theirs = (pd.Index(axis.meanings) for axis in (wanted, given))
    is_one_scale = wanted.is_dated == given.is_dated
    if is_one_scale and ours.min() < theirs.max() and theirs.min() < ours.max():
        raise Mismatch(
            f"values at {listing(given.items)}, but `{where}` has them at {listing(wanted.items)}. "
            "Return the values at the data's own times, or interpolate to them in the simulator."
        )
    for dated, dates, others in ((wanted, ours, theirs), (given, theirs, ours)):
        if dated.is_dated and not dates.is_monotonic_increasing and others.is_monotonic_increasing:
            raise Mismatch(
                f"rows labelled {listing(given.items)}, and `{where}` has {listing(wanted.items)}. "
                "Only their order could pair them, but the dates do not run forwards. Sort them, "
                "or give both sides dates."
            )


def _misshapen(wanted: Layout, given: Layout, where: str) -> Mismatch:
    return Mismatch(
        f"{describe(given)}, but `{where}` has {describe(wanted)}. Return numbers shaped like "
        "`observed`, or label both sides to compare only a part.",
        is_short=isinstance(given, Block) and given.positions.size < len(positions_of(wanted)),
    )


def _split(layout: Block | Group, other: Block | Group) -> tuple[Axis, list[Layout]]:
    """Keys and parts. An array is cut along the axis that holds the other side's keys."""
    if isinstance(layout, Group):
        return Axis.of_keys(layout.parts), list(layout.parts.values())
    assert isinstance(other, Group)
    keys = Axis.of_keys(other.parts)
    labelled = [i for i, axis in enumerate(layout.axes) if axis.labels is not None][::-1]
    if not labelled:
        return Axis.of_keys([]), []
    along = next((i for i in labelled if _share_labels(layout.axes[i], keys)), labelled[0])
    return layout.axes[along], [layout.at(along, i) for i in range(layout.axes[along].size)]


def _named_part(wanted: Block | Group, given: Block | Group) -> tuple[Layout, Layout] | None:
    """An array on one side, and on the other a mapping that holds it under the array's name."""
    if isinstance(wanted, Block) and isinstance(given, Group):
        place = _place_of(wanted.name, Axis.of_keys(given.parts))
        return (wanted, list(given.parts.values())[place]) if place >= 0 else None
    if isinstance(wanted, Group) and isinstance(given, Block) and len(wanted.parts) == 1:
        [(key, part)] = wanted.parts.items()
        is_array = isinstance(part, Block) and part.positions.ndim > 0
        return (part, given) if is_array and given.name in (key, None) else None
    return None


def _paired_axes(wanted: Block, given: Block) -> dict[int, int]:
    """The given axis for each wanted one that shares its name or some of its labels."""

    def named_alike(ours: Axis, theirs: Axis) -> bool:
        return ours.name is not None and ours.name == theirs.name

    def labelled_alike(ours: Axis, theirs: Axis) -> bool:
        return ours.is_labelled and theirs.is_labelled and _share_labels(ours, theirs)

    pairs: dict[int, int] = {}
    for alike in (named_alike, labelled_alike):
        for ours, axis in enumerate(wanted.axes):
            free = [theirs for theirs in range(len(given.axes)) if theirs not in pairs.values()]
            for theirs in sorted(free, key=lambda theirs: theirs != ours):
                if ours not in pairs and alike(axis, given.axes[theirs]):
                    pairs[ours] = theirs
    return pairs


def _pair_in_order(wanted: Block, given: Block, pairs: dict[int, int]) -> bool:
    """Add the axes that are left to `pairs`, if they can be paired. Those of length one may go."""
    ours = [axis for axis in range(len(wanted.axes)) if axis not in pairs]
    theirs = [axis for axis in range(len(given.axes)) if axis not in pairs.values()]
    long_ours = [axis for axis in ours if wanted.axes[axis].size != 1]
    long_theirs = [axis for axis in theirs if given.axes[axis].size != 1]
    for left, right in ((long_ours, long_theirs), (ours, theirs)):
        if len(left) == len(right):
            pairs.update(zip(left, right, strict=True))
            return True
    return False


def _share_labels(ours: Axis, theirs: Axis) -> bool:
    return bool((locate(ours, theirs) != ABSENT).any())


def _place_of(name: object, axis: Axis) -> int:
    if name is None or not axis.is_labelled:
        return ABSENT
    return int(locate(Axis.of_keys([name]), axis)[0])
