"""The manual's pictures of the influenza outbreak: `python -m tools.pictures docs/figures`."""

import argparse
from pathlib import Path

from bayesabc import plot
from bayesabc.examples import flu

DPI = 110
LABELS = {
    "transmission_rate": "transmission rate (per day)",
    "days_in_bed": "days in bed",
    "share_confined": "share confined to bed",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.pictures", description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    result = flu.IN_FULL.infer(workers=1, seed=1)
    plot.prediction(result).savefig(folder / "flu_fit.png", dpi=DPI)
    corner = plot.posterior(result, labels=LABELS, simulations=False)
    corner.savefig(folder / "flu_posterior.png", dpi=DPI)


if __name__ == "__main__":
    main()
