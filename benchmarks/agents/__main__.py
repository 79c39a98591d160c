"""Fit Starsim's SIR model to six made-up weeks, and ask what a vaccine campaign would avert.

The data come from one run, whose own future under both plans is the truth.
"""

import argparse

import numpy as np
import pandas as pd

import bayesabc
from bayesabc.running.backends.cores import cores
from benchmarks.agents.model import CAMPAIGN, simulate, vaccinate
from benchmarks.cache import RUNS
from benchmarks.published import show

TRUTH, BAND = {"beta": 0.028, "days": 7}, (0.05, 0.95)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks agents", description=__doc__)
    parser.add_argument("--workers", type=int, default=cores())
    workers, folder = parser.parse_args().workers, RUNS / "agents"
    folder.mkdir(parents=True, exist_ok=True)
    usual, vaccinated = (plan(TRUTH, np.random.default_rng(0)) for plan in (simulate, vaccinate))

    prior, options = {"beta": (0.015, 0.05), "days": (5, 9)}, {"workers": workers, "seed": 1}
    observed = usual[:CAMPAIGN]
    result = bayesabc.infer(
        simulate, prior, 160, observed=observed, batch_size=16, store=folder / "fit.db", **options
    )
    plans = {"usual": simulate, "vaccine": vaccinate}
    both = result.scenarios(plans, runs=100, store=folder / "plans.db", **options)
    print(result, both, sep="\n\n")
    bayesabc.plot.prediction(both).savefig(folder / "plans.png", dpi=110)

    draws = {name: np.array(list(each)) for name, each in both.items()}
    totals = {
        "in the six weeks seen": (draws["usual"][:, :CAMPAIGN], observed),
        "in all, as usual": (draws["usual"], usual),
        "in all, with the vaccine": (draws["vaccine"], vaccinated),
        "averted": (draws["usual"] - draws["vaccine"], usual - vaccinated),
    }
    rows = {
        name: [*np.quantile(drawn.sum(axis=1), BAND).round().astype(int), int(true.sum())]
        for name, (drawn, true) in totals.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["5%", "95%", "truth"])
    show("agents", table.rename_axis("infections"), is_whole=True)


if __name__ == "__main__":
    main()
