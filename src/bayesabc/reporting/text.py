"""A result as plain text."""

import numpy as np
import pandas as pd

from bayesabc.posterior.findings import Diagnosis

STOPS = {
    "budget": "Stopped because the budget was spent.",
    "tolerance": "Stopped because every posterior mean is known to within the tolerance.",
    "interrupted": "Stopped because the run was interrupted.",
}


def describe(
    simulations: pd.DataFrame,
    threshold: float,
    adaptive: bool,
    stop_reason: str | None,
    summary: pd.DataFrame,
    diagnosis: Diagnosis,
) -> str:
    reached = (simulations["discrepancy"] <= threshold).sum()
    origin = "chosen adaptively" if adaptive else "given"
    heading = (
        f"ABC posterior from {len(simulations)} simulations. {STOPS.get(stop_reason or '', '')}"
    )
    lines = [
        heading.rstrip(),
        f"Threshold {threshold:.4g} ({origin}), reached by {reached}.",
        "",
        summary.apply(_format_row, axis=1).rename_axis(None).to_string(),
        "",
        "mean_low to mean_high: where more runs could put the mean (95%), if the GP fits.",
    ]
    return "\n".join([*lines, "", repr(diagnosis)] if diagnosis else lines)


def _format_row(row: "pd.Series[float]") -> "pd.Series[str]":
    """As many digits as show the sd to three."""
    sd, largest = row["sd"], row.abs().max()
    if not sd > 0:
        return row.map("{:.6g}".format)
    decimals = 2 - int(np.floor(np.log10(sd)))
    if -3 <= decimals <= 6:
        return row.map(lambda value: f"{value:.{max(decimals, 0)}f}")
    return row.map(lambda value: f"{value:.{decimals + int(np.floor(np.log10(largest)))}e}")
