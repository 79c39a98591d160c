"""Random simulators, posed as their users pose them.

`HELD_OUT` is run only on a finished design. The other groups may guide one.
"""

from importlib import import_module
from pathlib import Path

from benchmarks.models.model import Model

__all__ = ["HELD_OUT", "LITERATURE", "NAMES", "NEED_DATA", "RAW", "Model", "load"]

LITERATURE = (
    *("outbreak", "queue", "ricker", "households", "ma2", "lynx_hare", "coalescent", "stable"),
    *("blowflies", "abakaliki", "clusters", "interactome", "toads", "drift_diffusion"),
    *("pharmacokinetics", "gene_expression", "wright_fisher", "claims", "volatility", "recapture"),
    *("aftershocks", "scratch_assay"),
)
RAW = (
    *("hidden_counts", "noisy_series", "dishes", "case_curve", "litters", "panel", "garch"),
    *("parasites", "overshoot"),
)
HELD_OUT = (
    *("discoveries", "nile", "warp_breaks", "orange_trees", "blood_groups"),  # with real data
    *("floods", "generations", "fluctuation"),
)
NAMES = LITERATURE + RAW + HELD_OUT
NEED_DATA = {"blowflies": "blowflies.csv", "toads": "toad_real.csv"}


def load(name: str, data: Path | None = None) -> Model:
    """The model called `name`. Those in `NEED_DATA` read their file from the folder `data`."""
    if name not in NAMES:
        raise ValueError(f"No model {name!r}. Choose from {', '.join(NAMES)}.")
    build = import_module(f"{__name__}.{name}").build
    if name not in NEED_DATA:
        return build()
    if data is None:
        raise ValueError(f"The model {name!r} needs the folder that holds {NEED_DATA[name]}.")
    return build(Path(data) / NEED_DATA[name])
