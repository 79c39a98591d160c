"""What a surrogate is given to check itself against: the posterior that it led to."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from bayesabc._arrays import Array
from bayesabc.findings import Finding
from bayesabc.gp.kernels import Kernel
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.surrogates.protocol import Surrogate, Task
from bayesabc.surrogates.summaries import SyntheticLikelihood, fit_synthetic
from bayesabc.surrogates.summaries.gaussian import NoVariation
from bayesabc.surrogates.summaries.reproduction_check import check_reproduced

MOST_DRAWS = 2000


class Spread(Protocol):
    """How far more runs could move a posterior."""

    @property
    def sd(self) -> pd.DataFrame: ...

    def interval(self) -> pd.DataFrame: ...

    def doubt(self) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Review:
    """Its functions are slow, so a check calls them only when it must."""

    prior: Prior
    run_table: RunTable
    kernel: Kernel
    draws: Callable[[], Array]
    spread: Callable[[], Spread]
    spread_under: Callable[[Surrogate], Spread]
    """Roughly, for another belief about the same runs."""

    def density_of_summaries(self, final: bool) -> SyntheticLikelihood | None:
        """Whichever surrogate gives the posterior. None if there are none, or none varies."""
        task = Task(self.run_table, self.prior.box, self.kernel, None, final=final)
        try:
            return None if self.run_table.compared is None else fit_synthetic(task)
        except NoVariation:
            return None

    def unreproduced(self, density: SyntheticLikelihood | None = None) -> Iterator[Finding]:
        if self.run_table.compared is not None:
            density = density or self.density_of_summaries(final=False)
            yield from check_reproduced(self.run_table, density, self.draws()[:MOST_DRAWS])
