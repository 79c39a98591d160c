"""Any experiment: `python -m benchmarks NAME [OPTIONS]`. `NAME --help` lists its options.

Finished runs are kept for each version of the source, so the same command resumes.
"""

import argparse
import runpy
import sys

EXPERIMENTS = {
    "models": "random simulators, at the defaults",
    "models.coverage": "the same, with data drawn from the prior",
    "models.peers": "sequential NPE, regression ABC and pyABC on the held-out ones",
    "solvers": "solvers with `noise`, and their peers",
    "solvers.speed": "our own time with `noise`",
    "fields": "solvers with up to 1,000 parameters, and ES-MDA",
    "aquifer": "a MODFLOW 6 model with a field of 400 cells, from its study file",
    "screening": "Sobol indices from an emulator, and SALib",
    "errors": '`noise="auto"`, on made-up data and on real records',
    "ablation": "what each part of the method earns",
    "paper": "a threshold or a discrepancy, and the paper's experiments",
    "awkward": "problems made to be hard",
    "flu": "influenza, against rejection ABC",
    "sbi": "the SBI benchmark",
    "rival": "ELFI's BOLFI",
    "prediction": "forecasts",
    "scenarios": "scenarios that continue the data",
    "agents": "the same for an agent-based model from Starsim",
    "comparison": "evidences",
    "speed": "time and memory",
    "large_store": "stores with long outputs",
    "stragglers": "asynchronous runs",
    "many_workers": "200 Dask workers",
    "kills": "runs stopped at random moments",
    "chaos": "faults of every kind",
    "published": "copy the committed results into the manual's tables",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"{name:<18}{about}" for name, about in EXPERIMENTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", choices=EXPERIMENTS, metavar="NAME")
    name = parser.parse_args(sys.argv[1:2]).name
    del sys.argv[1]
    runpy.run_module(f"benchmarks.{name}", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
