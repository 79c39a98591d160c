"""When two axes that share no label may be paired by position, and when that is in doubt."""

import numpy as np

from bayesabc import _wording as wording
from bayesabc.data.labels import Axis, listing
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.pairing.stated import line_to_write
from bayesabc.data.words import COUNTING_WORDS, first_word

OTHER_UNIT = 6.0  # times by which labels must differ to be in another unit, as days and weeks do


def check_position(wanted: Axis, given: Axis, where: str) -> str | None:
    """Raises `Mismatch` where it is surely wrong. Returns the doubt, if there is one."""
    if wanted.size < 2:
        return None

    def both() -> str:  # only for a message, since it is slow for long series
        return f"{listing(given.items)}, and `{where}` has {listing(wanted.items)}"

    by_position = line_to_write(labels=[])
    scales = [axis for axis in (wanted, given) if axis.is_labelled and axis.scale]
    if len(scales) == 2 and _are_on_one_scale(wanted, given):
        raise Mismatch(
            f"values at {both()}. Return the values at the data's own times, or set "
            f"{wording.setting('interpolate', True)}. If the rows do belong together in their "
            f"order, write {by_position}."
        )
    if any(axis.scale == "date" for axis in scales) and _rises(wanted) != _rises(given):
        complaint = "Only their order could pair them, but the dates do not run forwards."
        if len(scales) == 2:
            raise Mismatch(
                f"rows labelled {both()}. {complaint} Sort them, or give both sides dates."
            )
        return f"One side has dates, and the other no labels. {complaint} Give both sides dates."
    if wanted.is_labelled and given.is_labelled and not scales:
        line = line_to_write(outputs={str(wanted.items[0]): given.items[0]})
        return (
            f"The output has {both()}. They share no name, so they are paired in that order. Name "
            f"them alike, or say which is which, as in {line}."
        )
    if len(scales) == 2 and not _keep_step(wanted, given):
        return (
            f"The output's rows are labelled {both()}. They are paired in that order, though they "
            "do not advance alike. Label them alike, or if the order is right, write "
            f"{by_position}."
        )
    return None


def _are_on_one_scale(wanted: Axis, given: Axis) -> bool:
    """Years and steps are not, nor hours and minutes."""
    if wanted.scale != given.scale or wanted.scale != "number":
        return wanted.scale == given.scale
    ours, theirs = wanted.places(), given.places()
    if any(_counts(axis) and first_word(axis.name) in COUNTING_WORDS for axis in (wanted, given)):
        return False
    smaller, larger = sorted((ours, theirs), key=np.ptp)
    factor = np.ptp(larger) / (np.ptp(smaller) or np.inf)
    if factor > OTHER_UNIT and np.allclose(larger, factor * smaller, rtol=1e-3):
        return False
    return bool(ours.min() < theirs.max() and theirs.min() < ours.max())


def _keep_step(wanted: Axis, given: Axis) -> bool:
    if _rises(wanted) != _rises(given):
        return False
    ours, theirs = (np.diff(axis.places()) for axis in (wanted, given))
    # Months differ in length by a tenth.
    is_even = np.allclose(ours * theirs.sum(), theirs * ours.sum(), rtol=0.1, atol=0)
    return bool(is_even) or _counts(wanted) or _counts(given)


def _rises(axis: Axis) -> bool:
    return not (axis.is_labelled and axis.scale) or bool((np.diff(axis.places()) >= 0).all())


def _counts(axis: Axis) -> bool:
    places = axis.places() if axis.scale == "number" else np.array([np.nan])
    return places[0] in (0, 1) and bool((np.diff(places) == 1).all())
