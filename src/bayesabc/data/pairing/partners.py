"""Which dimension of an output is which dimension of the data."""

from itertools import product

import numpy as np

from bayesabc.data.dimensions import Dimension
from bayesabc.data.labels import ABSENT, is_among, listing, locate
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.pairing.stated import line_to_write

Partners = dict[Dimension, Dimension]


def partners_of(ours: list[Dimension], theirs: list[Dimension]) -> Partners:
    """By their names, then by being the one along which a series runs, then by their labels."""
    partners: Partners = {}
    for one, other in product(ours, theirs):
        is_free = one not in partners and other not in partners.values()
        if (
            is_free
            and one.labels.name is not None
            and is_among(one.labels.name, [other.labels.name])
        ):
            partners[one] = other
    if all(each.level is None for each in (*ours, *theirs)):
        return partners | _by_labels(*_left(ours, theirs, partners))[0]

    along, its_along = map(_along, _left(ours, theirs, partners))
    if along and its_along and along.labels.scale == its_along.labels.scale:
        partners[along] = its_along
    free, its_free = _left(ours, theirs, partners)
    best, *as_good = _by_labels(free, its_free)
    scales, its_scales = (
        [d for d in side if d.claim_to_be_along()[0]] for side in _left(free, its_free, best)
    )
    is_alike = [d.level for d in ours] == [d.level for d in theirs]
    could_be_either = scales and not along and any(each.labels.scale for each in best)
    if (as_good and not is_alike) or (could_be_either and not its_scales):
        raise _ambiguous(free, its_free)
    if len(scales) == len(its_scales) == 1 and scales[0].labels.scale == its_scales[0].labels.scale:
        best[scales[0]] = its_scales[0]
    return partners | best


def _left(
    ours: list[Dimension], theirs: list[Dimension], partners: Partners
) -> tuple[list[Dimension], list[Dimension]]:
    return (
        [each for each in ours if each not in partners and each.labels.is_labelled],
        [each for each in theirs if each not in partners.values() and each.labels.is_labelled],
    )


def _along(dimensions: list[Dimension]) -> Dimension | None:
    """None unless more than the order of the rows speaks for one."""
    scales = [each for each in dimensions if each.claim_to_be_along()[0]]
    claims = [each.claim_to_be_along()[:-1] for each in scales]
    return scales[claims.index(max(claims))] if claims and claims.count(max(claims)) == 1 else None


def _by_labels(ours: list[Dimension], theirs: list[Dimension]) -> list[Partners]:
    """The assignments that find the most labels. The first keeps most dimensions in their place."""
    shares = {
        (one, other): _merit(one, other) for one, other in product(ours, theirs) if one.labels.size
    }
    choices = [[None, *(other for other in theirs if shares.get((one, other)))] for one in ours]
    assignments = [
        {one: other for one, other in zip(ours, chosen, strict=True) if other}
        for chosen in product(*choices)
    ]
    valid = [each for each in assignments if len(set(each.values())) == len(each)]
    merits = [sum(shares[pair] for pair in each.items()) for each in valid]
    best = [each for each, merit in zip(valid, merits, strict=True) if merit == max(merits)]
    return sorted(best, key=lambda each: sum(a.place != b.place for a, b in each.items()))


def _merit(one: Dimension, other: Dimension) -> float:
    """The share of our labels that it holds. Among equals, no replicate's number, and no others."""
    found = np.count_nonzero(locate(one.labels, other.labels) != ABSENT)
    bonus = 0.01 * (found == other.labels.size) + 0.02 * one.claim_to_be_along()[0]
    return float(found / one.labels.size + bonus) if found else 0.0


def _ambiguous(ours: list[Dimension], theirs: list[Dimension]) -> Mismatch:
    names = [each.labels.name for each in ours if each.labels.name is not None]
    its_names = [each.labels.name for each in theirs if each.labels.name is not None]
    line = line_to_write(outputs={str(names[-1]): its_names[-1]}) if names and its_names else ""
    return Mismatch(
        f"labels that could stand for more than one of the data's ({listing(names) or 'unnamed'}). "
        f"Give them the same names on both sides{f', or say which, as in {line}' if line else ''}."
    )
