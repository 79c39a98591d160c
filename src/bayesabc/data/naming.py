"""What findings, tables and plots call the numbers of a layout."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from bayesabc.data.labels import Axis, show
from bayesabc.data.layout import Block, Layout, leaves

UNNAMED = "observed"


def cell_names(layout: Layout, unnamed: str = UNNAMED) -> list[str]:
    """In the order of the flat vector: `mean`, `observed[3]`, `cases[2024-03-01]`."""
    return [
        name
        for path, block in leaves(layout)
        if isinstance(block, Block)
        for name in _block_names(block, ".".join(map(show, path)), unnamed)
    ]


def _block_names(block: Block, key: str, unnamed: str) -> Iterator[str]:
    axes = block.axes
    labels = [_distinct(axis) for axis in axes]
    # Names, and the dates of a lone series, speak for themselves. Numbers need a stem.
    stands_alone = bool(axes) and not key and labels[-1] is not None and not axes[-1].is_numbered
    stem = key or (unnamed if block.name is None else show(block.name))
    choices = [
        shown or list(map(str, range(a.size))) for shown, a in zip(labels, axes, strict=True)
    ]
    for cell in product(*choices):
        if stands_alone and (len(axes) == 1 or not axes[-1].is_dated):
            yield f"{cell[-1]}[{', '.join(cell[:-1])}]" if cell[:-1] else cell[-1]
        else:
            yield f"{stem}[{', '.join(cell)}]" if cell else stem


def _distinct(axis: Axis) -> list[str] | None:
    """Replicates are numbered. None if the labels tell nothing apart."""
    shown, seen = [show(item) for item in axis.items], Counter[str]()
    counts = Counter(shown)
    if len(counts) == 1 < len(shown):
        return None
    for place, label in enumerate(shown):
        seen[label] += 1
        shown[place] = f"{label} #{seen[label]}" if counts[label] > 1 else label
    return shown
