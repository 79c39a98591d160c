"""A result for ArviZ."""

import re
from collections.abc import Collection
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.data.labels import Axis, show
from bayesabc.data.layout import is_bare
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import CannotPredict, Draws, emulate, emulate_summaries
from bayesabc.reporting.outputs import is_whole
from bayesabc.reporting.predictive import affordable

CHAINS = 4  # the draws are shuffled, but ArviZ's summaries expect several chains
MOST_PREDICTED_DRAWS, MOST_PREDICTED_VALUES = 10_000, 10_000_000
SUMMARIES = "summaries"
SUMMARY_AXIS = "summaries_dim_0"
RESERVED = ("chain", "draw")


def to_arviz(fitted: FittedPosterior, n: int, seed: int | None) -> Any:
    try:
        import arviz
    except ImportError:
        raise ImportError("This needs ArviZ: pip install 'bayesabc[arviz]'") from None
    if seed is None:  # every group must come from the same posterior draws
        seed = int(np.random.default_rng().integers(2**62))
    size = CHAINS * -(-n // CHAINS)
    draws = fitted.sample(size, seed)
    entries, shapes = fitted.parameters.entries, fitted.parameters.arrays
    labels = dict(zip(entries, _netcdf_names(entries, RESERVED), strict=True))
    posterior = {
        labels[name]: draws[elements].to_numpy().reshape(CHAINS, -1, *shapes.get(name, ()))
        for name, elements in entries.items()
    }
    groups = _data_groups(fitted, size, seed)
    build: Any = arviz.from_dict
    if arviz.__version__.startswith("0."):
        data = arviz.InferenceData(posterior=build(posterior=posterior)["posterior"], **groups)
    else:
        data = build({"posterior": posterior})
        for name, group in groups.items():
            data[name] = group
    for name in shapes.keys() & fitted.prior.independent.fields.keys() if shapes else ():
        if (placement := fitted.prior.independent.fields[name].placement) is not None:
            axes = _netcdf_names([f"{name}_{axis}" for axis in placement.labels], labels.values())
            for axis, places in zip(axes, placement.coordinates.T, strict=True):
                data["posterior"].coords[axis] = f"{labels[name]}_dim_0", places
    data["posterior"].attrs.update(
        inference_library="bayesabc",
        inference_library_version=version("bayesabc"),
        simulations=len(fitted.simulations),
        surrogate=fitted.belief.surrogate.name,
        threshold=fitted.threshold,
        seed=str(fitted.seed),
    )
    return data


def _data_groups(fitted: FittedPosterior, size: int, seed: int) -> dict[str, Any]:
    import xarray

    outputs, groups = fitted.record.outputs, {}
    if fixed := fitted.parameters.fixed:
        names = _netcdf_names(fixed, RESERVED)
        groups["constant_data"] = xarray.Dataset(dict(zip(names, fixed.values(), strict=True)))
    if outputs.observation is None or outputs.observed is None:
        return groups
    labels = np.arange(len(outputs.observed))
    coords = {SUMMARY_AXIS: labels if is_bare(outputs.observation.layout) else outputs.labels}
    observed = xarray.Dataset({SUMMARIES: (SUMMARY_AXIS, outputs.observed)}, coords)
    groups["observed_data"] = observed
    try:
        return groups | _predictive_groups(fitted, observed, size, seed)
    except CannotPredict as reason:
        observed.attrs["why_no_predictions"] = str(reason)
        return groups


def _predictive_groups(
    fitted: FittedPosterior, observed: Any, size: int, seed: int
) -> dict[str, Any]:
    """ArviZ pairs each observed variable with the predictive one of the same name and shape."""
    if size > (most := affordable(fitted, MOST_PREDICTED_DRAWS, MOST_PREDICTED_VALUES)):
        most -= most % CHAINS
        raise CannotPredict(f"Ask for at most {most:,} draws to get predictions of this output.")
    summaries = _in_chains(emulate_summaries(fitted, size, seed))
    replicated = observed.assign({SUMMARIES: ((*RESERVED, SUMMARY_AXIS), summaries)})
    draws = emulate(fitted, size, seed, conditional=False)
    seen = ~np.isnan(draws.observed)
    are_the_summaries = is_bare(draws.layout) and fitted.record.outputs.summariser is None
    if not are_the_summaries:
        replicates, data = _datasets(draws, seen)
        replicated, observed = replicated.merge(replicates), observed.merge(data)
    predictive = {"posterior_predictive": replicated.assign_attrs(conditioning=draws.conditioning)}
    if not seen.all():
        forecast = emulate(fitted, size, seed) if seen.any() else draws
        whole = _datasets(forecast, np.ones_like(seen))[0]
        conditioning = " ".join([forecast.conditioning, *forecast.doubts])
        predictive["predictions"] = whole.assign_attrs(conditioning=conditioning)
    counted = {"chain": np.arange(CHAINS), "draw": np.arange(size // CHAINS)}
    groups = {name: group.assign_coords(counted) for name, group in predictive.items()}
    return groups | {"observed_data": observed}


def _datasets(draws: Draws, wanted: Any) -> tuple[Any, Any]:
    """The draws and the data at the `wanted` cells, with a variable for each column or key."""
    import xarray

    reserved = (*RESERVED, SUMMARIES, SUMMARY_AXIS)
    names = _netcdf_names([series.name for series in draws.series], reserved)
    drawn, data, coords = dict[str, Any](), dict[str, Any](), dict[str, Any]()
    for name, series in zip(names, draws.series, strict=True):
        if not (kept := wanted[series.positions]).any():
            continue
        values, observed = draws.values[:, series.positions], draws.observed[series.positions]
        values, observed = values[:, kept], observed[kept]
        if np.isfinite(values).all() and is_whole(values):
            values = values.astype(np.int64)
            if np.isfinite(observed).all() and is_whole(observed):
                observed = observed.astype(np.int64)
        # ArviZ 1 cannot plot a variable that has no dimension.
        axis = series.axis or Axis(1, name=f"{name}_dim_0")
        labels = _coordinates(axis)[kept]
        dimension = _dimension(axis, name, labels, coords, [*reserved, *names])
        coords[dimension] = labels
        drawn[name] = (*RESERVED, dimension), _in_chains(values)
        data[name] = dimension, observed
    return xarray.Dataset(drawn, coords), xarray.Dataset(data, coords)


def _dimension(axis: Axis, name: str, labels: Any, coords: dict[str, Any], taken: list[str]) -> str:
    """Series share a dimension if they have the same labels. One with other gaps gets its own."""
    wished = "index" if axis.name is None else show(axis.name)
    [shared] = _netcdf_names([wished], taken)
    if shared not in coords or pd.Index(coords[shared]).equals(pd.Index(labels)):
        return shared
    return _netcdf_names([f"{name}_{wished}"], [*taken, *coords])[0]


def _coordinates(axis: Axis) -> Any:
    """In a type that NetCDF holds."""
    if axis.is_dated:
        return np.array(axis.meanings, dtype="datetime64[us]")
    if axis.is_numbered or isinstance(axis.labels, pd.TimedeltaIndex):
        return pd.Index(axis.items).to_numpy()
    return np.array([show(item) for item in axis.items])


def _in_chains(values: Array) -> Array:
    return values.reshape(CHAINS, -1, *values.shape[1:])


def _netcdf_names(names: Collection[str], taken: Collection[str]) -> list[str]:
    """Distinct, and as near to `names` as can be. A slash would nest groups."""
    labels: list[str] = []
    for name in names:
        label = re.sub(r"[/\x00-\x1f]", "_", name)
        while label in taken or label in labels or (label != name and label in names):
            label += "_"
        labels.append(label)
    return labels
