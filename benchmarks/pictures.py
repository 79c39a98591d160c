"""The manual's pictures of the influenza outbreak: `python -m benchmarks.pictures docs/figures`."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from bayesabc import infer, plot
from bayesabc._arrays import Array
from bayesabc.examples import flu

DATES = pd.date_range("1978-01-22", periods=len(flu.IN_BED))
DPI = 110
LABELS = {
    "transmission_rate": "transmission rate (per day)",
    "days_in_bed": "days in bed",
    "share_confined": "share confined to bed",
}


def table(counts: Array) -> pd.DataFrame:
    return pd.DataFrame(counts.T, index=DATES, columns=["boys in bed", "boys convalescent"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures", description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    result = infer(
        lambda params, rng: table(flu.outbreak(**params, rng=rng)),
        flu.EXAMPLE.prior,
        flu.EXAMPLE.budget,
        observed=table(np.array([flu.IN_BED, flu.CONVALESCENT])),
        summarise=lambda counts: flu.summarise(counts.to_numpy().T),
        batch_size=flu.EXAMPLE.batch_size,
        workers=1,
        seed=1,
    )
    plot.prediction(result).savefig(folder / "flu_fit.png", dpi=DPI)
    corner = plot.posterior(result, labels=LABELS, simulations=False)
    corner.savefig(folder / "flu_posterior.png", dpi=DPI)


if __name__ == "__main__":
    main()
