"""A result as plain text."""

import re
import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc._wording import either, wrapped
from bayesabc.noise.describing import as_written, in_words
from bayesabc.posterior.fitted import QUANTILES, FittedPosterior
from bayesabc.reporting.sensitivity import HEADING, informed_by

WIDTH = 96
MOST_ROWS, MOST_ARRAYS = 10, 5  # of many parameters, so that a result stays on one screen
MANY_PARAMETERS = 4  # with fewer, users know which outputs inform each
INTERVAL_NOTE = "mean_low to mean_high: where more runs could move the mean (95% interval)."
STOPS = {
    "budget": "Stopped because the budget was spent.",
    "tolerance": "Stopped because every posterior mean is known to within the tolerance.",
    "interrupted": "Stopped because the run was interrupted.",
}


@dataclass(frozen=True)
class Failure:
    """The first of `count` failures whose messages differ only in numbers and paths."""

    count: int
    id: int
    headline: str
    error: str


def grouped_failures(simulations: pd.DataFrame) -> list[Failure]:
    groups: dict[str, list[tuple[int, str]]] = {}
    for id, error in simulations[["id", "error"]].dropna().itertuples(index=False):
        kind = re.sub(r"\S*[/\\]\S*|[-+]?\d[\d.e+-]*", "", error.partition("\n")[0])
        groups.setdefault(kind, []).append((id, error))
    return [
        Failure(len(group), group[0][0], group[0][1].partition("\n")[0][:200], group[0][1])
        for group in sorted(groups.values(), key=len, reverse=True)
    ]


def headline(fitted: FittedPosterior) -> list[str]:
    """Sentences on what the posterior is, and what it rests on."""
    simulations, stop = fitted.simulations, STOPS.get(fitted.provenance.stop_reason or "", "")
    if (noise := fitted.record.outputs.noise) is not None:
        target = "Posterior given the data"
        basis = f"Measurement error: {in_words(noise)}."
        if fitted.chosen is not None:
            basis = f"Measurement error, as chosen: {as_written(noise, fitted.chosen.priors)}."
    elif fitted.belief.surrogate.assumes_error and not fitted.belief.has_threshold:
        target = "Parameters near the best fit"
        basis = "The measurement error is assumed, since `noise` is not set."
    elif not fitted.belief.has_threshold:
        target = "Posterior given the summaries"
        basis = "No threshold is needed."
    else:
        reached = (simulations["discrepancy"] <= fitted.threshold).sum()
        origin = "chosen adaptively" if fitted.given_threshold is None else "given"
        target = "ABC posterior"
        basis = f"Threshold {fitted.threshold:.4g} ({origin}), reached by {reached}."
    return [
        f"{target} from {len(simulations)} simulations. {stop}".rstrip(),
        *([] if fitted.record.pairing is None else [f"Compared: {fitted.record.pairing.text}"]),
        f"{basis} {_fixed_values(fitted)}".rstrip(),
        f'Surrogate "{fitted.belief.surrogate.name}". {fitted.belief.surrogate.reason}',
    ]


def _fixed_values(fitted: FittedPosterior) -> str:
    values = [f"{name} = {value:.12g}" for name, value in fitted.parameters.fixed.items()]
    return f"Fixed: {', '.join(values)}." if values else ""


def tabulated(fitted: FittedPosterior) -> list[str]:
    return fitted.most_narrowed(MOST_ROWS) if fitted.parameters.are_many else list(fitted.names)


def notes(fitted: FittedPosterior) -> list[str]:
    """What follows the table."""
    parameters = fitted.parameters
    if not parameters.are_many:
        return [INTERVAL_NOTE]
    whole = either("`result.summary()`", "`bayesabc export`")
    lines = [
        INTERVAL_NOTE,
        f"These are {MOST_ROWS} of {len(fitted.names):,} parameters; {whole} has all.",
    ]
    for name in list(parameters.arrays)[:MOST_ARRAYS]:
        elements = parameters.entries[name]
        means = fitted.summary_values[:, [parameters.columns[e] for e in elements]].mean(axis=0)
        shares = fitted.narrowing[elements].clip(upper=1)
        lines.append(
            f"{name} has {len(means):,} values, with means from {means.min():.3g} to "
            f"{means.max():.3g}, and sds from {shares.min():.0%} to {shares.max():.0%} of the "
            "prior's."
        )
    return lines


def formatted_summary(fitted: FittedPosterior) -> pd.DataFrame:
    rows = {}
    for name, row in fitted.summary().loc[tabulated(fitted)].iterrows():
        rows[name] = _format_row(row).to_dict()
        if name in fitted.parameters.integers:
            rows[name] |= {label: f"{row[label]:.0f}" for label in QUANTILES}
    return pd.DataFrame.from_dict(rows, orient="index")


def describe(fitted: FittedPosterior) -> str:
    lines = headline(fitted)
    lines[1:] = [wrapped(line, WIDTH) for line in lines[1:]]
    lines += ["", formatted_summary(fitted).to_string(), ""]
    lines += [wrapped(note, WIDTH) for note in notes(fitted)]
    phrases, idle = informed_if_many(fitted)
    if phrases or idle:
        lines += ["", f"{HEADING}:"]
        width = min(max(map(len, phrases), default=0), WIDTH // 3)
        for name, phrase in phrases.items():
            start = f"  {name:{width}}  "
            lines.append(textwrap.fill(start + phrase, WIDTH, subsequent_indent=" " * (width + 4)))
        lines += textwrap.wrap(idle, WIDTH, initial_indent="  ", subsequent_indent="  ")
    diagnosis = fitted.diagnose()
    return "\n".join([*lines, "", repr(diagnosis)] if diagnosis else lines)


def informed_if_many(fitted: FittedPosterior) -> tuple[dict[str, str], str]:
    return informed_by(fitted) if len(fitted.parameters.varied) >= MANY_PARAMETERS else ({}, "")


def format_numbers(values: Array, scale: float, digits: int) -> list[str]:
    """To as many places as show `scale` to `digits` digits."""
    if not scale > 0:
        return [f"{value:.6g}" for value in values]
    decimals = digits - 1 - int(np.floor(np.log10(scale)))
    if -3 <= decimals <= 6:
        return [f"{value:z.{max(decimals, 0)}f}" for value in values]
    decimals += int(np.floor(np.log10(np.abs(values).max())))
    return [f"{value:.{max(decimals, 0)}e}" for value in values]


def _format_row(row: "pd.Series[float]") -> "pd.Series[str]":
    # In a long tail the sd is far larger than the low quantiles, which would all round to zero.
    lower_half = row.get("50%", np.nan) - row.get("2.5%", np.nan)
    scale = 2 * lower_half if 0 < 2 * lower_half < row["sd"] else row["sd"]
    return pd.Series(format_numbers(row.to_numpy(), scale, 3), index=row.index)
