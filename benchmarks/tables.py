"""The benchmark's tables, in Markdown, each from the rows of one experiment."""

import numpy as np
import pandas as pd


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


def batches(rows: pd.DataFrame, budget: int) -> str:
    final = rows[rows["simulations"] == budget]
    return markdown(_by_model(final, _rule_and_batch(final), "median"))


def rules(rows: pd.DataFrame, budget: int) -> str:
    """Median errors; then, with both batch sizes pooled, their sd over runs."""
    final = rows[(rows["simulations"] == budget) & (rows["rule"] != "rand")]
    spread = _by_model(final, "sd, " + final["rule"].str.upper(), "std")
    return f"{batches(rows, budget)}\n{markdown(spread)}"


def toys(rows: pd.DataFrame, budget: int) -> str:
    final = rows[rows["simulations"] == budget]
    return markdown(_by_model(final, final["rule"].str.upper() + ", " + final["setting"], "median"))


def _difference_interval(first: pd.Series, second: pd.Series) -> str:
    """A bootstrap interval for the difference of two medians."""
    rng = np.random.default_rng(0)
    a, b = (np.median(rng.choice(side, (4000, len(side))), axis=1) for side in (first, second))
    low, high = np.quantile(a - b, [0.05, 0.95])
    return f"{low:+.3f} to {high:+.3f}"


def race(rows: pd.DataFrame, budget: int) -> str:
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
    return markdown(pd.DataFrame.from_dict(lines, orient="index").rename_axis("model"))


def coverage(rows: pd.DataFrame, budget: int) -> str:
    toy_rows = rows[rows["batch"] == 5]
    rows = pd.concat(
        [
            rows,
            toy_rows.assign(
                model="all toys", seed=toy_rows["model"] + toy_rows["seed"].astype(str)
            ),
        ]
    )
    lines = {}
    for key, group in rows.groupby(["model", "setting"], sort=False):
        runs = group.groupby("seed").first()
        line = {"runs": len(runs), "TV": runs["tv"].median(), "flagged": runs["flagged"].sum()}
        for choice, label in (("sample", "sampled"), ("map", "MAP")):
            part = group[group["hyperparameters"] == choice]
            line[f"held, {label}"] = f"{part['held'].mean():.0%}"
            line[f"width, {label}"] = f"{np.median(part['width']):.2f}"
        lines[key] = line
    return markdown(pd.DataFrame.from_dict(lines, orient="index").rename_axis(["model", "setting"]))


TABLES = {"rules": rules, "batches": batches, "race": race, "toys": toys, "coverage": coverage}
