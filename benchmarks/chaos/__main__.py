"""Faults at random moments, on local workers, Dask and SLURM: `python -m benchmarks chaos`."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.chaos.storm import HARMS, Storm, small_disk
from benchmarks.chaos.venues import VENUES
from benchmarks.published import at_defaults, show
from tools import slurm

FAULTS = {"local": 450, "dask": 300, "slurm": 250}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks chaos", description=__doc__)
    for name, count in FAULTS.items():
        parser.add_argument(f"--{name}", type=int, default=count, help="faults, at the least")
    parser.add_argument("--budget", type=int, default=60, help="of each study")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.slurm and (obstacle := slurm.obstacle()):
        parser.error(f"{obstacle}. Pass --slurm 0 to go without SLURM.")
    root, columns, kinds = Path(tempfile.mkdtemp(prefix="chaos-")), {}, set()
    print(f"The logs are in {root}, and stay there if harm is done.", flush=True)
    with small_disk(root / "disk") as disk:
        if disk is None:
            print("No file system could be mounted, so no disk will be filled.")
        for name in filter(vars(options).get, FAULTS):
            storm = Storm(VENUES[name](), root, disk, options.seed)
            tally = storm.rage(vars(options)[name], options.budget)
            kinds.update(tally.faults)
            harms = {harm: tally.harms[harm] for harm in HARMS}
            columns[name] = {**tally.faults, "faults": tally.faults.total(), **tally.work, **harms}
            print(f"{name}: {columns[name]}", flush=True)
            print(f"The oldest result not yet stored was {tally.oldest_unstored:.2f} s old.")
    table = pd.DataFrame(columns).fillna(0).astype(int)
    table = table.loc[[*sorted(kinds), *table.index.drop(list(kinds))]]
    is_whole = at_defaults(parser, options, "budget", *FAULTS)
    show("chaos", table.assign(all=table.sum(axis=1)).rename_axis("count"), is_whole)
    if table.loc[list(HARMS)].to_numpy().any():
        sys.exit(1)
    shutil.rmtree(root)


if __name__ == "__main__":
    main()
