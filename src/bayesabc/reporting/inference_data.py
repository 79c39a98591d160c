"""A result for ArviZ."""

import re
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesabc.result import Result

CHAINS = 4  # the draws are shuffled, but ArviZ's summaries expect several chains


def to_arviz(result: "Result", n: int, seed: int | None) -> Any:
    try:
        import arviz
    except ImportError:
        raise ImportError("This needs ArviZ: pip install 'bayesabc[arviz]'") from None
    draws = result.sample(CHAINS * -(-n // CHAINS), seed)
    posterior: dict[str, Any] = {}
    for name in result.names:
        # A slash would nest groups in NetCDF, and these two words name the dimensions.
        label = re.sub(r"[/\x00-\x1f]", "_", name)
        while label in ("chain", "draw", *posterior) or (label != name and label in result.names):
            label += "_"
        posterior[label] = draws[name].to_numpy().reshape(CHAINS, -1)
    groups = {"posterior": posterior}
    if (observed := result._record.outputs.observed) is not None:
        groups["observed_data"] = {"summaries": observed}
    build: Any = arviz.from_dict
    data = build(**groups) if arviz.__version__.startswith("0.") else build(groups)
    data["posterior"].attrs.update(
        inference_library="bayesabc",
        inference_library_version=version("bayesabc"),
        simulations=len(result.simulations),
        surrogate=result.surrogate,
        threshold=result.threshold,
        seed=str(result.seed),
    )
    return data
