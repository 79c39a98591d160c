"""How a run that cannot go on ends."""


class SimulationError(RuntimeError):
    """Too few simulations succeed to go on, or the machinery that runs them is broken."""
