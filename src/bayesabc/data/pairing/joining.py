"""One array of the data against one of the output. Cells with the same labels are a pair."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Indices, Mask
from bayesabc.data.dimensions import REPLICATE, Dimension, combined, dimensions_of
from bayesabc.data.labels import ABSENT, REPEATED, Axis, listing, locate, show
from bayesabc.data.layout import Block
from bayesabc.data.pairing.interpolation import neighbours
from bayesabc.data.pairing.match import Match, Rules
from bayesabc.data.pairing.mismatch import Mismatch, misshapen, require_labels
from bayesabc.data.pairing.partners import Partners
from bayesabc.data.pairing.position import check_position
from bayesabc.data.pairing.stated import line_to_write
from bayesabc.data.words import COUNTING_WORDS, LABEL_WORDS, REPLICATE_WORDS, first_word, stem


@dataclass(frozen=True)
class _Link:
    """Cells of the two sides can be a pair only if their codes are equal."""

    ours: Indices
    theirs: Indices


@dataclass
class Join:
    wanted: Block
    given: Block
    where: str
    needed: Mask
    """For each cell of `wanted`."""
    rules: Rules
    match: Match

    def pair(self, partners: Partners) -> None:
        """Writes the pairs into `match`."""
        partners, in_order = dict(partners), self._axes_in_order(partners)
        links = []
        for axis, its_axis in in_order.items():
            one, other = self._whole(self.wanted, axis), self._whole(self.given, its_axis)
            if one and other:
                partners[one] = other
            else:
                links.append(self._by_position(axis, its_axis))
        along = self._interpolated(partners)
        links += [self._link(one, other) for one, other in partners.items() if one != along]
        spare = _unpaired(self.wanted, [*partners], [*in_order])
        its_spare = _unpaired(self.given, [*partners.values()], [*in_order.values()])
        if along is None:
            keys = self._look_up(links, its_spare)
        else:
            keys = self._interpolate(links, along, partners[along], its_spare)
        self._check_replicates(keys, spare, [*partners])

    def _axes_in_order(self, partners: Partners) -> dict[int, int]:
        """The axes that no label has paired. Those of length one may go, and so may replicates."""
        ours, theirs = (
            _free_axes(self.wanted, [*partners]),
            _free_axes(self.given, [*partners.values()]),
        )
        long = [axis for axis in ours if self.wanted.axes[axis].size != 1]
        its_long = [axis for axis in theirs if self.given.axes[axis].size != 1]
        has_more = partners or its_long or any(a.name == REPLICATE for a in self.wanted.axes)
        if len(long) > len(its_long) and has_more and not self.rules.is_strict:
            long = [axis for axis in long if not lists_replicates(self.wanted.axes[axis])]
        for left, right in ((long, its_long), (ours, theirs)):
            if len(left) == len(right):
                return dict(zip(left, right, strict=True))
        raise misshapen(self.wanted, self.given, self.where)

    @staticmethod
    def _whole(block: Block, axis: int) -> Dimension | None:
        return next((d for d in dimensions_of(block) if d.place == (axis, None)), None)

    def _link(self, one: Dimension, other: Dimension) -> _Link:
        if one.level is None and other.level is None and self._goes_by_position(one, other):
            return self._by_position(one.axis, other.axis)
        found = locate(one.labels, other.labels)
        codes = one.over(self.wanted, one.codes)
        needed = np.bincount(codes[self.needed], minlength=one.labels.size) > 0
        require_labels(one.labels, other.labels, found, needed, self.where)
        self._note_labels(one.labels, other.labels)
        return _Link(found[codes].clip(min=ABSENT), other.over(self.given, other.codes))

    def _goes_by_position(self, one: Dimension, other: Dimension) -> bool:
        ours, theirs = one.labels, other.labels
        counted = ours.is_counted or theirs.is_counted
        if ours.labels is None or theirs.labels is None or (counted and self.rules.is_strict):
            return True
        is_stated = theirs.is_labelled and any(n in ours.items for n in self.rules.names.values())
        if is_stated or self._entries(one.axis, other.axis) is None:
            return False
        found = locate(ours, theirs)
        # Days 1 to 14 against pandas' 0 to 13 are the same rows, and not 13 shared labels.
        renumbered = counted and (found < 0).any() and theirs.is_increasing
        return bool(renumbered or (found == ABSENT).all())

    def _entries(self, axis: int, its_axis: int) -> Indices | None:
        """The output's entry for each of ours by position: one for each row, or for each time."""
        ours, size = self.wanted.axes[axis], self.given.axes[its_axis].size
        if ours.size == size:
            return np.arange(size)
        times, codes = ours.levels[0]
        is_in_order = len(ours.levels) == 1 and times.scale and times.is_increasing
        return codes if is_in_order and times.size == size and not self.rules.is_strict else None

    def _by_position(self, axis: int, its_axis: int) -> _Link:
        ours, theirs = self.wanted.axes[axis], self.given.axes[its_axis]
        if (entries := self._entries(axis, its_axis)) is None:
            raise misshapen(self.wanted, self.given, self.where)
        if ours.size > 1:
            if self.rules.interpolate and ours.is_labelled and ours.scale:
                raise Mismatch(
                    f"no times like those of `{self.where}` ({listing(ours.items[:2])} and so on), "
                    "which `interpolate` needs. Label each row of the output with its time."
                )
            compared = ours if ours.size == theirs.size else ours.levels[0][0]
            self.match.doubts += filter(None, [check_position(compared, theirs, self.where)])
            self.match.by_position = True
            self.match.rows_by_position |= axis == 0
            self.match.remarks.append(_in_order(axis, ours, theirs))
        return _Link(
            _over(self.wanted, axis, entries), _over(self.given, its_axis, np.arange(theirs.size))
        )

    def _note_labels(self, ours: Axis, theirs: Axis) -> None:
        if ours.is_counted and ours.size != theirs.size:
            self.match.remarks.append(
                f"the rows go by position, to {ours.size} of the output's {theirs.size}"
            )
            if theirs.name is not None:
                self.match.doubts.append(
                    f"The output's rows are labelled by `{show(theirs.name)}`, and the data's by "
                    "nothing, so their numbers 0, 1, 2... are taken for that. If a column of the "
                    f"data holds it, write {line_to_write(labels=['COLUMN'])}."
                )
        elif theirs.is_counted and not ours.is_counted:
            self.match.remarks.append(
                "the output's row numbers 0, 1, 2... are taken for its labels"
            )
        if ours.scale == theirs.scale == "date" and bool(ours.instants) != bool(theirs.instants):
            side = "the data have" if ours.instants else "the output has"
            self.match.remarks.append(f"only {side} a time zone, so clock times are compared")
            if (ours.places(theirs) % 86400).any():
                self.match.doubts.append(
                    f"Only {side} a time zone, so times are paired as a clock showed them. If the "
                    "other side keeps another zone, they are hours apart. Give both sides a zone."
                )

    def _look_up(self, links: list[_Link], its_spare: list[Dimension]) -> Indices:
        ours, theirs = self._keys(links)
        order = np.argsort(theirs, kind="stable")
        first, end = (np.searchsorted(theirs[order], ours, side) for side in ("left", "right"))
        if (absent := self.needed & (end == first)).any():
            raise Mismatch(
                f"no value for {self._listed(absent)}, which `{self.where}` has. Return a value "
                "for every observed row, even if it is zero."
            )
        if (repeated := self.needed & (end > first + 1)).any():
            # Replicates on both sides, and equally many, are paired in their order.
            if its_spare or (np.bincount(ours)[ours] != end - first)[repeated].any():
                raise self._repeated(repeated, its_spare)
            first = np.where(repeated, first + _ranks(ours), first)
        self._write(order[first.clip(max=len(order) - 1)])
        return ours

    def _interpolated(self, partners: Partners) -> Dimension | None:
        """Only that along which the series run: there is nothing between two subjects."""
        scales = [each for each in dimensions_of(self.wanted) if each.labels.is_labelled]
        scales = [each for each in scales if each.labels.scale] if self.rules.interpolate else []
        claims = {
            each: [side.claim_to_be_along() for side in (each, partners.get(each, each))]
            for each in scales
        }
        along = max(scales, key=lambda each: max(claims[each]), default=None)
        if along not in partners or not partners[along].labels.is_labelled:
            return None
        return along if along.labels.scale == partners[along].labels.scale else None

    def _interpolate(
        self, links: list[_Link], one: Dimension, other: Dimension, its_spare: list[Dimension]
    ) -> Indices:
        self._note_labels(one.labels, other.labels)
        times, its_times = one.labels.places(other.labels), other.labels.places(one.labels)
        found = locate(one.labels, other.labels)
        times = np.where(found >= 0, its_times[found.clip(min=0)], times)
        codes, its_codes = one.over(self.wanted, one.codes), other.over(self.given, other.codes)
        series, its_series = self._keys(links)
        near = neighbours(series, times[codes], its_series, its_times[its_codes])
        if (beyond := self.needed & near.is_beyond).any():
            ends = [other.labels.items[int(find(its_times))] for find in (np.argmin, np.argmax)]
            raise Mismatch(
                f"values from {show(ends[0])} to {show(ends[1])}, but none on both sides of "
                f"{self._listed(beyond)}, which `{self.where}` has. Nothing is extrapolated, so "
                "simulate the whole span of the data.",
                is_short=bool(times[codes[beyond]].min() > its_times.min()),
            )
        repeated = self.needed & (near.is_tied | (found == REPEATED)[codes])
        if repeated.any() or (its_spare and near.has_ties):
            raise self._repeated(repeated if repeated.any() else self.needed, its_spare)
        self._write(near.before)
        cells = self.wanted.positions.ravel()
        self.match.following[cells] = self.given.positions.ravel()[near.after]
        self.match.shares[cells] = np.where(self.needed, near.shares, 0)
        return combined([series, codes], len(codes))

    def _keys(self, links: list[_Link]) -> tuple[Indices, Indices]:
        size = self.wanted.positions.size
        columns = [np.concatenate([link.ours, link.theirs]) for link in links]
        keys = combined(columns, size + self.given.positions.size)
        return keys[:size], keys[size:]

    def _write(self, cells: Indices) -> None:
        self.match.sources[self.wanted.positions.ravel()] = self.given.positions.ravel()[cells]

    def _check_replicates(
        self, keys: Indices, spare: list[Dimension], paired: list[Dimension]
    ) -> None:
        """Observed values with the same labels must differ in nothing that could matter."""
        keys = keys[self.needed]
        if (distinct := len(np.unique(keys))) == len(keys):
            return
        sources = self.match.sources[self.wanted.positions.ravel()[self.needed]]
        if self.rules.is_strict and len(np.unique(sources)) < len(sources):
            raise misshapen(self.wanted, self.given, self.where)
        for each in spare:
            codes = each.over(self.wanted, each.codes)[self.needed]
            differs = len(np.unique(combined([keys, codes], len(keys)))) > distinct
            if differs and not lists_replicates(each.labels):
                names = [one.labels.name for one in paired if one.labels.name is not None]
                raise Mismatch(
                    f"one value where `{self.where}` has one for each of "
                    f"{listing(each.labels.items)}. Return one for each. If they are replicates, "
                    f"write {line_to_write(labels=names, values=['COLUMN'])}, with the column to "
                    "compare."
                )

    def _repeated(self, cells: Mask, its_spare: list[Dimension]) -> Mismatch:
        names = [each.labels.name for each in its_spare if each.labels.name is not None]
        cause = f", which has a row for each {listing(names)}" if names else ""
        return Mismatch(
            f"labels that cannot be matched: {self._listed(cells)} repeated in the output{cause}. "
            f"Return one value for each label of `{self.where}`."
        )

    def _listed(self, cells: Mask) -> str:
        """Their labels along the axes that do not have all their entries among them."""
        places = np.unravel_index(np.flatnonzero(cells), self.wanted.positions.shape or (1,))
        axes = list(zip(self.wanted.axes, places, strict=False))
        telling = [(axis, at) for axis, at in axes if len(np.unique(at)) < axis.size] or axes[:1]
        labels = zip(*([axis.items[i] for i in at] for axis, at in telling), strict=True)
        return listing(labels) or "its value"


def _free_axes(block: Block, paired: list[Dimension]) -> list[int]:
    return [axis for axis in range(len(block.axes)) if all(d.axis != axis for d in paired)]


def _unpaired(block: Block, paired: list[Dimension], in_order: list[int]) -> list[Dimension]:
    places = [each.place for each in paired]
    return [
        each
        for each in dimensions_of(block)
        if each.place not in places and each.axis not in in_order and each.labels.size > 1
    ]


def lists_replicates(axis: Axis) -> bool:
    """They are called so, or merely numbered. A time or a dose is no such number."""
    word = first_word(axis.name)
    if word in REPLICATE_WORDS or (axis.is_labelled and len(set(axis.items)) == 1):
        return True
    if axis.name is not None and axis.scale == "number":
        return word not in LABEL_WORDS - COUNTING_WORDS and not (axis.places() % 1).any()
    return all(first_word(stem(item)) in REPLICATE_WORDS for item in axis.items)


def _over(block: Block, axis: int, entries: Indices) -> Indices:
    return Dimension(axis, None, block.axes[axis], entries).over(block, entries)


def _ranks(keys: Indices) -> Indices:
    """How many equal keys stand before each."""
    order, ranks = np.argsort(keys, kind="stable"), np.empty_like(keys)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def _in_order(axis: int, ours: Axis, theirs: Axis) -> str:
    part = "the columns" if axis else "the rows"
    if not (ours.is_labelled and theirs.is_labelled):
        return f"{part} go by position"
    return f"{part} go by position, {show(ours.items[0])} with {show(theirs.items[0])} and so on"
