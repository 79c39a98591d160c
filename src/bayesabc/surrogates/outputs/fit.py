"""From the runs and an error model to a `MeasuredLikelihood`."""

from bayesabc.emulation import fit_emulator
from bayesabc.gp.kernels import Kernel
from bayesabc.surrogates.outputs.confirmation import confirming_runs
from bayesabc.surrogates.outputs.measurements import Measurements
from bayesabc.surrogates.outputs.subspace import fit_subspace
from bayesabc.surrogates.outputs.surrogate import MeasuredLikelihood
from bayesabc.surrogates.protocol import Memory, Task


def fit_measured(task: Task) -> MeasuredLikelihood:
    assert task.prior is not None
    memory = None if task.final else task.memory
    return likelihood_of(Measurements.of(task.run_table, task.prior), task.kernel, memory)


def likelihood_of(
    measurements: Measurements, kernel: Kernel, memory: Memory | None
) -> MeasuredLikelihood:
    """With `memory` it serves only to choose runs. Without, the last runs are kept to check it."""
    unseen = 0
    if memory is None:
        run_table, total = measurements.run_table, len(measurements.run_table.all_points)
        unseen = len(run_table.points) - run_table.successes_in(
            max(total - confirming_runs(total), 0)
        )
    if measurements.prior.parameters.are_many:
        return fit_subspace(measurements, kernel, memory, unseen)
    emulator, kept = fit_emulator(
        measurements.inputs,
        measurements.outputs,
        measurements.is_bounded,
        kernel,
        measurements.focus,
        memory=None if memory is None else memory.get("emulator", {}),
        unseen=unseen,
    )
    return MeasuredLikelihood(measurements, emulator, {"emulator": kept})
