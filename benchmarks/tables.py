"""Tables in Markdown, and those of the paper's experiments."""

import numpy as np
import pandas as pd

WRONG = 0.3


def iterations(rows: pd.DataFrame) -> pd.Series:
    """Batches chosen after the initial design."""
    return -(-rows["chosen"] // rows["batch"])


def markdown(table: pd.DataFrame) -> str:
    table = table.reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    cells = [[f"{c:.3f}" if isinstance(c, float) else str(c) for c in line] for line in lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def _by_model(rows: pd.DataFrame, labels: pd.Series, statistic: str) -> pd.DataFrame:
    return rows.assign(label=labels).pivot_table("tv", "model", "label", statistic, sort=False)


def _rule_and_batch(rows: pd.DataFrame) -> pd.Series:
    return (rows["rule"].str.upper() + " " + rows["batch"].astype(str)).replace("RAND 1", "RAND")


def batches(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    final = rows[rows["simulations"] == budget]
    return _by_model(final, _rule_and_batch(final), "median")


def scatter(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    """With both batch sizes pooled, the errors' sd over runs."""
    final = rows[(rows["simulations"] == budget) & (rows["rule"] != "rand")]
    return _by_model(final, "sd, " + final["rule"].str.upper(), "std")


def toys(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Median and worst errors, and the runs with a tenth of their mass or more on either side."""
    groups = rows.groupby(["model", "setting"], sort=False)
    both = groups["side"].agg(lambda sides: f"{(sides >= 0.1).sum()} of {len(sides)}")
    columns = {"TV": groups["tv"].median(), "worst": groups["tv"].max(), "both sides": both}
    return pd.DataFrame(columns)


def _difference_interval(first: pd.Series, second: pd.Series) -> str:
    """A bootstrap interval for the difference of two medians."""
    rng = np.random.default_rng(0)
    a, b = (np.median(rng.choice(side, (4000, len(side))), axis=1) for side in (first, second))
    low, high = np.quantile(a - b, [0.05, 0.95])
    return f"{low:+.3f} to {high:+.3f}"


def race(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    """When the median error of b = 10 first matches the one that b = 1 has at `budget`."""
    lines = {}
    for model, runs in rows.groupby("model", sort=False):
        single = runs[(runs["batch"] == 1) & (runs["simulations"] == budget)]
        batched = runs[runs["batch"] == 10]
        target, taken = single["tv"].median(), single["chosen"].iloc[0]
        curve = batched.groupby(iterations(batched))["tv"].median()
        matched = curve.index[curve <= target]
        last = curve.index[curve.index <= taken // 6][-1]
        by_then = batched["tv"][iterations(batched) == last]
        lines[model] = {
            "seeds": str(len(single)),
            "b = 1: iterations": str(taken),
            "b = 1: TV": target,
            "b = 10: iterations to match": str(matched[0]) if len(matched) else "not reached",
            "allowed": str(taken // 6),
            "b = 10: TV by then": curve[last],
            "difference, 90% interval": _difference_interval(by_then, single["tv"]),
        }
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis("model")


def _calibration(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    lines = {}
    for key, group in rows.groupby(keys, sort=False):
        runs = group.groupby("seed").first()
        line = {"runs": len(runs), "TV": runs["tv"].median(), "worst": runs["tv"].max()}
        for choice, label in (("sample", "held"), ("map", "held, MAP")):
            line[label] = f"{group['held'][group['hyperparameters'] == choice].mean():.0%}"
        line["width"] = f"{np.median(group['width'][group['hyperparameters'] == 'sample']):.2f}"
        line["flagged"] = runs["flagged"].sum()
        line["wrong, unflagged"] = ((runs["tv"] > WRONG) & ~runs["flagged"]).sum()
        line["chosen"] = ", ".join(f"{k} {n}" for k, n in runs["surrogate"].value_counts().items())
        lines[key] = line
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis(keys)


def accuracy(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    returns = rows["setting"].replace("default", "discrepancy")
    return _calibration(rows.assign(returns=returns), ["returns", "model"])


def coverage(rows: pd.DataFrame, budget: int) -> pd.DataFrame:
    return _calibration(rows, ["model", "rule"])


TABLES = {
    **{
        table.__name__: {table.__name__: table}
        for table in (accuracy, toys, coverage, batches, race)
    },
    "rules": {"rules": batches, "scatter": scatter},
}
"""For each experiment, its tables by name."""
