"""A NetCDF file as an xarray Dataset of numbers, under labels that can be compared and stored."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.problem.arguments import suggestion

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
MOST_BYTES = 2**28  # once unpacked
INSTALL = "reading NetCDF needs more packages: pip install 'bayesabc[netcdf]'"


def is_netcdf(content: bytes) -> bool:
    return content.startswith(SIGNATURES)


def read_netcdf(path: Path, variable: str | None = None, as_data: bool = False) -> Any:
    """In data, a single number beside arrays describes them, as a station's height does."""
    dataset = _loaded(path)
    for name in [name for name, each in dataset.variables.items() if each.dtype.kind in "SO"]:
        dataset[name] = dataset[name].variable.copy(data=_labels(dataset[name].values))
    arrays = {name: each for name, each in dataset.data_vars.items() if each.dtype.kind in "biuf"}
    dataset = dataset.set_coords([name for name in dataset.data_vars if name not in arrays])
    if variable is not None:
        if variable not in arrays:
            names = list(map(str, arrays))
            raise ValueError(f"has no variable {variable!r}.{suggestion(variable, names, True)}")
        return dataset[[variable]]
    if not arrays:
        raise ValueError("holds no variable of numbers.")
    has_arrays = any(each.ndim for each in arrays.values())
    return dataset[
        [name for name, each in arrays.items() if each.ndim or not (as_data and has_arrays)]
    ]


def _loaded(path: Path) -> Any:
    try:
        import xarray
    except ImportError:
        raise ValueError(INSTALL) from None
    try:
        # Bounds and map projections become coordinates, and so are not compared.
        with (
            warnings.catch_warnings(action="ignore"),
            xarray.open_dataset(path, decode_coords="all", decode_timedelta=False) as dataset,
        ):
            if dataset.nbytes > MOST_BYTES:
                raise ValueError(f"it is over the limit of {MOST_BYTES:,} bytes")
            return dataset.load()
    except Exception as error:  # each of xarray's engines has errors of its own
        is_lacking = isinstance(error, ImportError) or "install" in str(error)
        cause = str(error).partition("\n")[0][:200]
        raise ValueError(f"is no readable NetCDF: {cause}{f'; {INSTALL}' * is_lacking}.") from None


def _labels(cells: Any) -> Any:
    """Text for bytes, and ordinary dates for those of a model's calendar, as far as they exist."""
    items = cells.ravel().tolist()
    if items and all(hasattr(item, "calendar") for item in items):
        texts = np.array([item.isoformat() for item in items]).reshape(cells.shape)
        try:
            return texts.astype("datetime64[us]")
        except ValueError:  # such as 30 February
            return texts
    words = [
        item.decode(errors="replace").strip() if isinstance(item, bytes) else item for item in items
    ]
    return np.array(words).reshape(cells.shape)
