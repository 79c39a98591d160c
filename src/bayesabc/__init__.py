"""Bayesian inference for slow simulators, from a few hundred parallel runs.

Start with `infer`, which runs your simulator and returns a `Result`. To run the simulations
yourself, use a `Study`. `emulate` learns a simulator without data. `noise` describes measurement
error, `plot` draws results, and `examples` holds problems to try.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesabc import examples, noise, plot
    from bayesabc.comparison import compare
    from bayesabc.findings import Finding, ReliabilityWarning
    from bayesabc.posterior.uncertainty import Uncertainty
    from bayesabc.prediction.front import Prediction, Scenarios
    from bayesabc.problem.joint import JointPrior
    from bayesabc.problem.trial import Trial
    from bayesabc.result import Result
    from bayesabc.running.emulate import emulate
    from bayesabc.running.errors import SimulationError
    from bayesabc.running.infer import infer
    from bayesabc.running.programs.command import Command
    from bayesabc.screening import Emulator
    from bayesabc.storage.database import StoreError
    from bayesabc.study import Study, load

__all__ = [
    "Command",
    "Emulator",
    "Finding",
    "JointPrior",
    "Prediction",
    "ReliabilityWarning",
    "Result",
    "Scenarios",
    "SimulationError",
    "StoreError",
    "Study",
    "Trial",
    "Uncertainty",
    "compare",
    "emulate",
    "examples",
    "infer",
    "load",
    "noise",
    "plot",
]

# Names load on first use, so that `--help` and the workers start without SciPy and pandas.
_HOMES = {
    "Command": "running.programs.command",
    "Emulator": "screening",
    "Finding": "findings",
    "JointPrior": "problem.joint",
    "Prediction": "prediction.front",
    "ReliabilityWarning": "findings",
    "Result": "result",
    "Scenarios": "prediction.front",
    "SimulationError": "running.errors",
    "StoreError": "storage.database",
    "Study": "study",
    "Trial": "problem.trial",
    "Uncertainty": "posterior.uncertainty",
    "compare": "comparison",
    "emulate": "running.emulate",
    "infer": "running.infer",
    "load": "study",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
