"""Why an output cannot be held against the data."""

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Indices, Mask
from bayesabc.data.labels import ABSENT, REPEATED, Axis, listing, show
from bayesabc.data.layout import Block, Layout, Opaque, positions_of
from bayesabc.data.pairing.stated import line_to_write


class Mismatch(ValueError):
    """The message describes the output, and continues "`simulate` returned"."""

    def __init__(self, message: str, is_short: bool = False) -> None:
        super().__init__(message)
        self.is_short = is_short
        """Whether the output could be the start of one that matches."""


def describe(layout: Layout) -> str:
    if isinstance(layout, Block):
        return f"shape {layout.positions.shape}"
    return layout.text if isinstance(layout, Opaque) else f"the keys {list(layout.parts)}"


def misshapen(wanted: Layout, given: Layout, where: str) -> Mismatch:
    remedy = "Return numbers shaped like `observed`, or label both sides to compare only a part."
    names, its_names = _column_names(wanted), _column_names(given)
    if its_names and not set(names) & set(its_names):
        line = line_to_write(outputs={str(names[-1]) if names else "COLUMN": its_names[0]})
        remedy += f" Of {listing(its_names)}, say which answers the data's column, as in {line}."
    return Mismatch(
        f"{describe(given)}, but `{where}` has {describe(wanted)}. {remedy}",
        is_short=isinstance(given, Block) and given.positions.size < len(positions_of(wanted)),
    )


def require_labels(wanted: Axis, given: Axis, found: Indices, needed: Mask, where: str) -> None:
    def labels(state: int) -> list[object]:
        return [wanted.items[place] for place in np.flatnonzero(needed & (found == state))]

    if repeated := labels(REPEATED):
        raise Mismatch(
            f"labels that cannot be matched: {listing(repeated)} repeated in the output or in "
            f"`{where}`. Give each value a label of its own."
        )
    if not (absent := labels(ABSENT)):
        return
    if any(isinstance(label, float) and np.isnan(label) for label in absent):
        name = "label" if wanted.name is None else f"`{show(wanted.name)}`"
        raise Mismatch(f"rows with labels, but a row of `{where}` has no {name}. Give it one.")
    remedy = "Return a value for every observed label, even if it is zero"
    others = [given.items[place] for place in np.setdiff1d(range(given.size), found)]
    if wanted.is_labelled and wanted.scale and wanted.scale == given.scale:
        remedy += (
            f". For times between those of the output, set {wording.setting('interpolate', True)}"
        )
    elif isinstance(absent[0], str) and others and isinstance(others[0], str):
        remedy += f". If it has another name, write {line_to_write(outputs={absent[0]: others[0]})}"
    raise Mismatch(
        f"no value for {listing(absent)}, which `{where}` has. The output's labels are "
        f"{listing(given.items) or 'none'}. {remedy}.",
        is_short=bool(len(rest := found[needed][: -len(absent)]) and (rest >= 0).all()),
    )


def _column_names(layout: Layout) -> list[str]:
    if not isinstance(layout, Block) or not layout.axes:
        return []
    names = layout.axes[-1].items if layout.axes[-1].size else []
    names = [name for name in names if isinstance(name, str)]
    return names or [name for name in [layout.name] if isinstance(name, str)]
