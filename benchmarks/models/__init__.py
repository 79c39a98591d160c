"""Models from the ABC literature, posed as their users pose them.

The development half may guide a design. The confirmation half is run only on a finished one.
"""

from importlib import import_module
from pathlib import Path

from benchmarks.models.model import Model

__all__ = ["CONFIRMATION", "DEVELOPMENT", "NEED_DATA", "Model", "load"]

DEVELOPMENT = (
    "outbreak",
    "queue",
    "ricker",
    "households",
    "ma2",
    "lynx_hare",
    "coalescent",
    "stable",
    "blowflies",
    "abakaliki",
    "clusters",
    "interactome",
)
CONFIRMATION = (
    "toads",
    "drift_diffusion",
    "pharmacokinetics",
    "gene_expression",
    "wright_fisher",
    "claims",
    "volatility",
    "recapture",
    "aftershocks",
    "scratch_assay",
)
POOLED = ("hidden_counts", "noisy_series", "dishes", "case_curve", "litters", "panel", "garch", "parasites", "overshoot")
NEED_DATA = {"blowflies": "blowflies.csv", "toads": "toad_real.csv"}


def load(name: str, data: Path | None = None) -> Model:
    """The model called `name`. Those in `NEED_DATA` read their file from the folder `data`."""
    if name not in DEVELOPMENT + CONFIRMATION + POOLED:
        raise ValueError(f"No model {name!r}. Choose from {', '.join(DEVELOPMENT + CONFIRMATION)}.")
    build = import_module(f"{__name__}.{name}").build
    if name not in NEED_DATA:
        return build()
    if data is None:
        raise ValueError(f"The model {name!r} needs the folder that holds {NEED_DATA[name]}.")
    return build(Path(data) / NEED_DATA[name])
