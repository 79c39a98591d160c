"""A result for ArviZ."""

import re
from importlib.metadata import version
from typing import Any

from bayesabc.data.layout import is_bare
from bayesabc.posterior.fitted import FittedPosterior

CHAINS = 4  # the draws are shuffled, but ArviZ's summaries expect several chains


def to_arviz(fitted: FittedPosterior, n: int, seed: int | None) -> Any:
    try:
        import arviz
    except ImportError:
        raise ImportError("This needs ArviZ: pip install 'bayesabc[arviz]'") from None
    draws = fitted.sample(CHAINS * -(-n // CHAINS), seed)
    posterior: dict[str, Any] = {}
    for name in fitted.names:
        # A slash would nest groups in NetCDF, and these two words name the dimensions.
        label = re.sub(r"[/\x00-\x1f]", "_", name)
        while label in ("chain", "draw", *posterior) or (label != name and label in fitted.names):
            label += "_"
        posterior[label] = draws[name].to_numpy().reshape(CHAINS, -1)
    groups = {"posterior": posterior}
    outputs, axes = fitted.record.outputs, {}
    if outputs.observed is not None:
        groups["observed_data"] = {"summaries": outputs.observed}
    if outputs.observation is not None and not is_bare(outputs.observation.layout):
        axes = {"coords": {"summaries_dim_0": outputs.labels}}
    build: Any = arviz.from_dict
    data = build(**groups, **axes) if arviz.__version__.startswith("0.") else build(groups, **axes)
    data["posterior"].attrs.update(
        inference_library="bayesabc",
        inference_library_version=version("bayesabc"),
        simulations=len(fitted.simulations),
        surrogate=fitted.belief.surrogate.name,
        threshold=fitted.threshold,
        seed=str(fitted.seed),
    )
    return data
