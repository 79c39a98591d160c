"""What kind of thing a user's value is, and the numbers in it."""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array


def as_numbers(value: Any) -> Array | None:
    """A new float array with NaN for what is masked or missing, or None if it holds no numbers."""
    if value is None or isinstance(value, str | bytes):
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # masked becomes NaN
            array = np.ma.asarray(value if _may_be_masked(value) else np.asarray(value))
        if array.dtype.kind not in "biufO":
            return None
        missing = np.ma.getmaskarray(array) | pd.isna(array.data)
        return np.where(missing, np.nan, array.data).astype(float)
    except (TypeError, ValueError, OverflowError):
        return None


def _may_be_masked(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(isinstance(item, np.ma.MaskedArray) for item in value)
    return isinstance(value, np.ma.MaskedArray)


def is_complex(value: Any) -> bool:
    try:
        return bool(np.iscomplexobj(value))
    except (TypeError, ValueError):  # ragged
        return False


def is_xarray(value: Any, kind: str) -> bool:
    """Without importing xarray: if nobody has, the value cannot be one of its objects."""
    return "xarray" in sys.modules and isinstance(value, getattr(sys.modules["xarray"], kind))


def valid_text(text: str) -> str:
    """With a replacement character for each lone surrogate, which no Unicode encoding can hold."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
