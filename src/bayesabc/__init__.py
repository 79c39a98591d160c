"""Bayesian inference for slow simulators, from a few hundred parallel runs."""

from importlib.metadata import version

from bayesabc import examples, plot
from bayesabc.posterior.findings import Finding, ReliabilityWarning
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.record import Trial
from bayesabc.result import Result
from bayesabc.running.infer import SimulationError, infer
from bayesabc.study import Study

__version__ = version("bayesabc")
__all__ = [
    "Finding",
    "JointPrior",
    "ReliabilityWarning",
    "Result",
    "SimulationError",
    "Study",
    "Trial",
    "Uncertainty",
    "examples",
    "infer",
    "plot",
]
