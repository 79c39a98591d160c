"""A new store for the runs in memory, when their own was deleted, replaced or damaged."""

import os
import tempfile
from itertools import count
from pathlib import Path


def rescue_path(path: Path) -> Path:
    """Beside it, if its folder can still be written."""
    folder = path.parent
    if not os.access(folder, os.W_OK):
        folder = Path(tempfile.mkdtemp(prefix="bayesabc-"))
    names = (f"{path.stem}.rescued{f'-{n}' if n > 1 else ''}{path.suffix}" for n in count(1))
    return next(folder / name for name in names if not (folder / name).exists())
