"""How a run that cannot go on ends."""


class SimulationError(RuntimeError):
    """Too few runs succeed to go on, or the machinery that runs them is broken.

    The message says which. See [faults of the machinery](resuming.md#faults-of-the-machinery).
    """
