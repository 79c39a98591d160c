"""The benchmark's figures, each from the rows of one experiment."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from benchmarks.tables import iterations

RULE_COLOURS = {"eiv": "C0", "eimad": "C9", "maxv": "C3", "maxmad": "C1", "rand": "0.3"}
BATCH_COLOURS = {1: "0.1", 5: "C0", 10: "C2", 20: "C1"}


def _panels(count: int, columns: int) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    lines = -(-count // columns)
    figure = Figure(figsize=(max(3.3 * columns, 7), 2.8 * lines + 0.7), layout="constrained")
    return figure, [figure.add_subplot(lines, columns, place + 1) for place in range(count)]


def _curve(panel: Any, rows: pd.DataFrame, band: bool = False, **style: Any) -> None:
    rows = rows[rows["chosen"] > 0]
    errors = rows.groupby(iterations(rows))["tv"]
    panel.plot(errors.median(), marker=".", **style)
    if band:
        low, high = errors.quantile(0.05), errors.quantile(0.95)
        panel.fill_between(low.index, low, high, color=style["color"], alpha=0.15, lw=0)


def _finish(figure: Figure, panels: list[Any], titles: list[str]) -> Figure:
    for panel, title in zip(panels, titles, strict=True):
        panel.set(title=title, xscale="log", xlabel="iterations", ylabel="median marginal TV")
        panel.set_ylim(bottom=0)
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def rules(rows: pd.DataFrame) -> Figure:
    # RAND's points do not depend on the batch size, so one run serves for both.
    rows = pd.concat([rows, rows[rows["rule"] == "rand"].assign(batch=5)], ignore_index=True)
    models = list(rows["model"].unique())
    figure, panels = _panels(len(models), 4)
    for model, panel in zip(models, panels, strict=True):
        for (rule, batch), group in rows[rows["model"] == model].groupby(["rule", "batch"]):
            style = {"color": RULE_COLOURS[rule], "linestyle": "-" if batch == 1 else "--"}
            _curve(panel, group, label=f"{rule.upper()}, b = {batch}", **style)
    return _finish(figure, panels, models)


def batches(rows: pd.DataFrame, band: bool = False) -> Figure:
    cases = list(rows.groupby(["model", "rule"], sort=False))
    figure, panels = _panels(len(cases), 4)
    for (_, case), panel in zip(cases, panels, strict=True):
        for batch, group in case.groupby("batch"):
            _curve(panel, group, band, color=BATCH_COLOURS[batch], label=f"b = {batch}")
    return _finish(figure, panels, [f"{model}, {rule.upper()}" for (model, rule), _ in cases])


def history(rows: pd.DataFrame) -> Figure:
    cases = list(rows.groupby(["model", "parameter"], sort=False))
    figure, panels = _panels(len(cases), 3)
    for ((model, parameter), course), panel in zip(cases, panels, strict=True):
        runs = course["simulations"]
        panel.fill_between(runs, course["mean_low"], course["mean_high"], alpha=0.25, label="95%")
        panel.plot(runs, course["mean"], marker=".", label="posterior mean")
        panel.axhline(np.mean(course["reference"]), color="C3", label="reference")
        panel.set(title=f"{model}: {parameter}", xlabel="simulations")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


FIGURES = {
    "rules": rules,
    "batches": batches,
    "race": lambda rows: batches(rows, band=True),
    "history": history,
}
