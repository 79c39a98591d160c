"""From the keys of mappings down to pairs of arrays, which `joining` pairs cell by cell.

Where both sides carry labels, they decide. Otherwise, and where the two share no label at all, the
position does.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from bayesabc._arrays import Mask
from bayesabc.data.dimensions import cut, dimensions_along, dimensions_of
from bayesabc.data.labels import ABSENT, Axis, is_among, locate, place_of, share_labels, show
from bayesabc.data.layout import (
    Block,
    Group,
    Layout,
    Opaque,
    is_bare,
    labels_rows,
    leaves,
    positions_of,
)
from bayesabc.data.pairing.joining import Join
from bayesabc.data.pairing.match import Match, Rules
from bayesabc.data.pairing.mismatch import misshapen, require_labels
from bayesabc.data.pairing.partners import partners_of
from bayesabc.data.words import stem


def match(wanted: Layout, needed: Mask, given: Layout, rules: Rules | None = None) -> Match:
    """Raises `Mismatch`."""
    matcher = _Matcher(needed, rules or Rules())
    matcher.align(_renamed(wanted, matcher.rules), given, "observed")
    return matcher.match


class _Matcher:
    def __init__(self, needed: Mask, rules: Rules) -> None:
        self.match, self.rules, self._needed = Match.empty(len(needed)), rules, needed

    def align(self, wanted: Layout, given: Layout, where: str) -> None:
        if not self._is_needed(wanted):
            return
        if isinstance(wanted, Opaque) or isinstance(given, Opaque):
            raise misshapen(wanted, given, where)
        if isinstance(wanted, Block) and isinstance(given, Block):
            self._align_blocks(wanted, given, where)
        else:
            self._align_keys(wanted, given, where)

    def _align_keys(self, wanted: Block | Group, given: Block | Group, where: str) -> None:
        """At least one side is a mapping."""
        if isinstance(wanted, Block):
            wanted = _without_replicate_numbers(wanted, _keys(given))
        keys, parts = _split(wanted, _keys(given))
        if isinstance(wanted, Group):
            keys = Axis.of_keys(map(self._in_output, keys.items))
        given_keys, given_parts = _split(given, keys)
        if not share_labels(keys, given_keys):
            if (inner := self._within(wanted, given)) is not None:
                return self.align(*inner, where)
            if is_bare(wanted) or is_bare(given):
                return self._align_in_order(wanted, given, where)
        distinct, codes = keys.levels[0] if isinstance(wanted, Group) else (keys, slice(None))
        found = locate(distinct, given_keys)[codes]
        needed = np.array([self._is_needed(part) for part in parts])
        require_labels(keys, given_keys, found, needed, where)
        for key, part, place in zip(keys.items, parts, found, strict=True):
            if place >= 0:
                self.align(part, given_parts[place], f"{where}[{key!r}]")
        return None

    def _within(self, wanted: Block | Group, given: Block | Group) -> tuple[Layout, Layout] | None:
        """The parts that answer to each other, where the keys of one side only wrap them."""
        if isinstance(wanted, Group) and (only := _only_array(wanted)) is not None:
            if isinstance(given, Block) and given.name in (only.name, None):
                return only, given
            if any(
                share_labels(each.labels, _keys(given))
                for each in dimensions_of(only)
                if each.labels.is_labelled
            ):
                return only, given
        if isinstance(given, Block):
            return None
        if isinstance(wanted, Block) and (place := place_of(wanted.name, _keys(given))) >= 0:
            return wanted, list(_parts(given).values())[place]
        if is_bare(wanted):
            return None
        if isinstance(wanted, Block) and (only := _only_array(given)) and not is_bare(only):
            return wanted, only
        opened = _opened(given, self._names(wanted))
        return None if opened is None else (wanted, opened)

    def _names(self, wanted: Block | Group) -> list[Axis]:
        if isinstance(wanted, Group):
            return [Axis.of_keys(map(self._in_output, wanted.parts))]
        labelled = [each.labels for each in dimensions_of(wanted) if each.labels.is_labelled]
        return [Axis.of_keys([wanted.name]), *(axis for axis in labelled if not axis.scale)]

    def _align_in_order(self, wanted: Block | Group, given: Block | Group, where: str) -> None:
        """A mapping and a bare array: all its values in a row, or a row for each key."""
        array, group = (wanted, given) if isinstance(wanted, Block) else (given, wanted)
        assert isinstance(array, Block)
        parts = [part for _, part in leaves(group) if not labels_rows(part)]
        shape = array.positions.squeeze().shape
        shapes = [part.positions.squeeze().shape for part in parts if isinstance(part, Block)]
        in_a_row = len(shape) <= 1 and array.positions.size == len(positions_of(group))
        row_for_each = shapes == [shape[1:]] * len(parts) and shape[:1] == (len(parts),)
        if len(shapes) < len(parts) or not (in_a_row or row_for_each):
            raise misshapen(wanted, given, where)
        self.match.sources[positions_of(wanted)] = positions_of(given)
        self.match.by_position = self.match.rows_by_position = True
        self.match.remarks.append("the values go by position")

    def _align_blocks(self, wanted: Block, given: Block, where: str) -> None:
        its_dimensions = dimensions_of(given)
        its_names = [
            d.labels for d in its_dimensions if d.labels.is_labelled and not d.labels.scale
        ]
        for names in (Axis.of_keys([given.name]), *its_names):
            wanted = _without_replicate_numbers(wanted, names)
        partners = partners_of(dimensions_of(wanted), its_dimensions)
        for spare in (each for each in its_dimensions if each not in partners.values()):
            if (place := place_of(wanted.name, spare.labels)) >= 0:  # one column among others
                return self._align_blocks(wanted, list(cut(given, spare))[place], where)
        needed = self._needed[wanted.positions.ravel()]
        return Join(wanted, given, where, needed, self.rules, self.match).pair(partners)

    def _in_output(self, name: Hashable) -> Hashable:
        return self.rules.names.get(name, name)

    def _is_needed(self, layout: Layout) -> bool:
        return bool(self._needed[positions_of(layout)].any())


def _renamed(layout: Layout, rules: Rules) -> Layout:
    """In the output's words. Keys stay, since two of them may have the same name there."""
    if not rules.names or isinstance(layout, Opaque):
        return layout
    if isinstance(layout, Group):
        return replace(layout, parts={k: _renamed(part, rules) for k, part in layout.parts.items()})
    axes = tuple(_axis_renamed(axis, dict(rules.names)) for axis in layout.axes)
    return replace(layout, axes=axes, name=rules.names.get(layout.name, layout.name))


def _axis_renamed(axis: Axis, names: dict[Hashable, Hashable]) -> Axis:
    if axis.labels is None or axis.is_counted:
        return replace(axis, name=names.get(axis.name, axis.name))
    levels = []
    for labels, codes in axis.levels:
        assert labels.labels is not None
        index = labels.labels
        spelled = {show(name): other for name, other in names.items()}
        if labels.scale in (None, "number") and any(show(item) in spelled for item in labels.items):
            index = pd.Index([spelled.get(show(i), i) for i in labels.items], tupleize_cols=False)
        levels.append(index[codes].rename(names.get(labels.name, labels.name)))
    return Axis.of(levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels))


def _without_replicate_numbers(block: Block, names: Axis) -> Block:
    """Columns `c1`, `c2` and `c3` all answer to the output's `c`, if it lacks their own names."""
    if len(block.axes) != 2 or (columns := block.axes[1]).labels is None or columns.scale:
        return block
    stems = Counter(map(stem, columns.items))
    new = {
        name: stem(name)
        for name in columns.items
        if stems[stem(name)] > 1 and is_among(stem(name), names.items)
        if not is_among(name, names.items) and not is_among(stem(name), columns.items)
    }
    return replace(block, axes=(block.axes[0], _axis_renamed(columns, new))) if new else block


def _keys(layout: Block | Group) -> Axis:
    return Axis.of_keys(_parts(layout) if isinstance(layout, Group) else [])


def _parts(group: Group) -> dict[Hashable, Layout]:
    return {key: part for key, part in group.parts.items() if not labels_rows(part)}


def _split(layout: Block | Group, keys: Axis) -> tuple[Axis, list[Layout]]:
    """Keys and parts. An array is cut along the axis or level that holds the other side's keys."""
    if isinstance(layout, Group):
        return _keys(layout), list(_parts(layout).values())
    labelled = [i for i, axis in enumerate(layout.axes) if axis.labels is not None][::-1]
    for place in labelled:
        for each in dimensions_along(layout.axes[place], place):
            if share_labels(each.labels, keys):
                return each.labels, list(cut(layout, each))
    if not labelled:
        return Axis.of_keys([]), []
    along = next((i for i in labelled if share_labels(layout.axes[i], keys)), labelled[0])
    return layout.axes[along], [layout.at(along, i) for i in range(layout.axes[along].size)]


def _opened(group: Group, names: Iterable[Axis]) -> Group | None:
    """What several tables hold under any of `names`, as one mapping. None if that is nothing.

    Each column also goes by `table:column`, and a table by its name without an extension.
    """
    found: dict[Hashable, list[Layout]] = {}
    for wanted in names:
        for table, part in _numeric_parts(group).items():
            keys, inner = _split(part, wanted)
            stem_of_file = PurePath(table).stem if isinstance(table, str) else table
            held: list[tuple[Hashable, Layout]] = [(stem_of_file, part)]
            held += list(zip(keys.items, inner, strict=True))
            held += [(f"{show(table)}:{show(key)}", each) for key, each in held[1:]]
            is_wanted = locate(Axis.of_keys(key for key, _ in held), wanted) != ABSENT
            for (key, each), keep in zip(held, is_wanted, strict=True):
                if keep and not (each is part and place_of(key, keys) >= 0):
                    found.setdefault(key, []).append(each)
        if found:
            break
    clash = (
        "a column of that name in more than one table (write `table:column` in `layout.outputs`)"
    )
    parts = {key: held[0] if len(held) == 1 else Opaque(clash) for key, held in found.items()}
    return Group(parts) if parts else None


def _only_array(group: Group) -> Block | None:
    """Under the name of its key."""
    (key, part), *others = _numeric_parts(group).items() or [(None, None)]
    return replace(part, name=key) if isinstance(part, Block) and part.axes and not others else None


def _numeric_parts(group: Group) -> dict[Hashable, Block | Group]:
    return {key: part for key, part in group.parts.items() if not isinstance(part, Opaque)}
