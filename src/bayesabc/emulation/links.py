"""The scale on which each output is emulated. Growth and products are far smoother in logs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesabc._arrays import Array, Mask

LARGEST_LOG = 120.0  # so that an extrapolation, and its square, stay finite
NEGLIGIBLE_ERROR = 0.01  # in units: a link gains nothing by being more exact


@dataclass(frozen=True)
class Link:
    """Zero at `anchors`, and near them one for each of the `units`. All are (d,)."""

    anchors: Array
    units: Array
    floors: Array
    """An output is logged above this size, as by arsinh. One with an infinite floor is not."""

    def __call__(self, outputs: Array) -> Array:
        values = (outputs - self.anchors) / self.units
        if (logged := self._logged).any():
            logs = np.arcsinh(outputs[..., logged] / self.floors[logged])
            values[..., logged] = (logs - self._anchor_logs) * self._stretches
        return values

    def inverse(self, values: Array) -> Array:
        outputs = self.anchors + values * self.units
        if (logged := self._logged).any():
            logs = self._anchor_logs + values[..., logged] / self._stretches
            outputs[..., logged] = self.floors[logged] * np.sinh(
                logs.clip(-LARGEST_LOG, LARGEST_LOG)
            )
        return outputs

    @cached_property
    def _logged(self) -> Mask:
        return np.isfinite(self.floors)

    @cached_property
    def _anchor_logs(self) -> Array:
        return np.arcsinh((self.anchors / self.floors)[self._logged])

    @cached_property
    def _stretches(self) -> Array:
        return np.asarray((np.hypot(self.anchors, self.floors) / self.units)[self._logged])


def best_link(
    links: Sequence[Link], outputs: Array, left_out: Callable[[Array], Array], weights: Array
) -> Link:
    """For each output, the link under which runs are best predicted from the others.

    The links differ only in their floors. `left_out` gives such predictions of any values (t, d),
    and `weights` (t,) say which runs count.
    """
    if len(links) == 1:
        return links[0]
    losses = []
    for link in links:
        errors = (link.inverse(left_out(link(outputs))) - outputs) / link.units
        losses.append(weights @ np.log(errors**2 + NEGLIGIBLE_ERROR**2))
    floors = np.choose(np.argmin(losses, axis=0), [link.floors for link in links])
    return Link(links[0].anchors, links[0].units, floors)
