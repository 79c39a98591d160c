"""Real runs at posterior draws, as `Draws`. `running/predicting.py` makes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import statements
from bayesabc.prediction.draws import Draws, errors_of
from bayesabc.prediction.template import OutputForm, tabulate
from bayesabc.problem.outputs import unpacked
from bayesabc.problem.record import Simulation


def of_runs(
    fitted: FittedPosterior,
    runs: Sequence[Simulation],
    noise: bool,
    conditional: bool,
    form: OutputForm | None = None,
) -> Draws:
    """At least one run must have succeeded. The cells are those of `form`, or of the fullest."""
    done, outputs = [run for run in runs if run.error is None], fitted.record.outputs

    def output(index: int) -> Any:
        return _measured(fitted, done[index], noise, conditional)[0]

    measured = [_measured(fitted, run, noise, conditional) for run in done]
    first = [] if form is None else [form.filled(form.numbers[form.kept])]
    template, values = tabulate([*first, *(each for each, _ in measured)], outputs.data)
    values = values[len(first) :]
    for row, (_, of_data) in zip(values, measured, strict=True):
        if of_data is not None and outputs.data is not None and template.cells_of_data is not None:
            row[template.cells_of_data[outputs.data.present]] = of_data
    parameters = fitted.parameters.table(np.array([run.values for run in done]))
    sentences = [
        f"{len(done):,} real runs at parameters from the posterior.",
        statements.THROUGH_PARAMETERS,
        *statements.of_noise(
            outputs, noise and errors_of(outputs, template) is not None, conditional
        ),
    ]
    return Draws(
        template.layout,
        values,
        template.observed,
        parameters.set_axis(pd.Index([run.id for run in done])),
        " ".join(sentences),
        output,
        statements.doubts_of_failures([run.error for run in runs if run.error], len(runs)),
        template=template,
    )


def _measured(
    fitted: FittedPosterior, run: Simulation, noise: bool, conditional: bool
) -> tuple[Any, Array | None]:
    """The output and, if it has an error, its value for each datum, which has an error of its own.

    The error follows from the run's seed, so that scenarios stay paired.
    """
    assert run.output is not None
    outputs, output = fitted.record.outputs, unpacked(run.output)
    if not noise or outputs.errors is None or outputs.data is None:
        return output, None
    template, values = tabulate([output], outputs.data)
    if (errors := errors_of(outputs, template)) is None or template.cells_of_data is None:
        return output, None
    rng = np.random.default_rng([run.seed, 1])  # not the simulator's own stream
    behind = None
    if conditional and (density := fitted.belief.surrogate.stated_density) is not None:
        # The data's errors are those from the study's own simulator, whatever a scenario gives.
        behind, point = values.copy(), fitted.prior.to_points(run.values[None])
        behind[:, template.cells_of_data[outputs.data.compared]] = density.outputs(point)
    [row] = errors.draw(values, fitted.parameters.scales(run.values[None]), rng, behind)
    return template.filled(row), row[template.cells_of_data[outputs.data.present]]
