"""Real runs at posterior draws, as `Draws`. `running/predicting.py` makes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import statements
from bayesabc.prediction.draws import Draws, errors_of, seen_through
from bayesabc.prediction.template import tabulate
from bayesabc.problem.outputs import unpacked
from bayesabc.problem.record import Simulation


def of_runs(fitted: FittedPosterior, runs: Sequence[Simulation], noise: bool) -> Draws:
    """At least one run must have succeeded."""
    done, outputs = [run for run in runs if run.error is None], fitted.record.outputs

    def output(index: int) -> Any:
        packed = done[index].output
        assert packed is not None
        return _measured(fitted, done[index], unpacked(packed)) if noise else unpacked(packed)

    template, values = tabulate([output(index) for index in range(len(done))], outputs.data)
    layout, observed = seen_through(template, outputs.data)
    parameters = fitted.parameters.table(np.array([run.values for run in done]))
    sentences = [
        f"{len(done):,} real runs at parameters from the posterior.",
        statements.THROUGH_PARAMETERS,
        *statements.of_noise(outputs, noise and errors_of(outputs, template.output) is not None),
    ]
    return Draws(
        layout,
        values,
        observed,
        parameters.set_axis(pd.Index([run.id for run in done])),
        " ".join(sentences),
        output,
        statements.doubts_of_failures([run.error for run in runs if run.error], len(runs)),
    )


def _measured(fitted: FittedPosterior, run: Simulation, output: Any) -> Any:
    """The error follows from the run's seed, so that scenarios stay paired."""
    outputs = fitted.record.outputs
    if (errors := errors_of(outputs, output)) is None:
        return output
    template, values = tabulate([output], outputs.data)
    rng = np.random.default_rng([run.seed, 1])  # not the simulator's own stream
    return template.filled(errors.draw(values, fitted.parameters.scales(run.values[None]), rng)[0])
