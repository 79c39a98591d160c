"""Reading what a simulator returns: a discrepancy, or an output that answers to `observed`."""

import copy
import json
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, replace
from typing import Any, TypeAlias

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Indices
from bayesabc._unavailable import MissingFunction, Unavailable
from bayesabc.data.bounds import Bounded, read_bounds
from bayesabc.data.layout import is_bare, lay_out
from bayesabc.data.observation import Observation
from bayesabc.data.packing import Unpackable, count_values, pack, unpack
from bayesabc.data.pairing.cleaning import cleaned
from bayesabc.data.pairing.deciding import conceivable_readings
from bayesabc.data.pairing.mismatch import Mismatch, describe
from bayesabc.data.pairing.reading import Reading
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.data.printed_labels import Miscounted, arranged
from bayesabc.data.values import as_numbers
from bayesabc.noise.distribution import Noise
from bayesabc.noise.matching import error_model
from bayesabc.noise.model import ErrorModel
from bayesabc.problem.arguments import function_of
from bayesabc.problem.limits import MOST_OUTPUT_VALUES, check_measurements, check_summaries
from bayesabc.problem.summariser import OutputError, Summarise, Summariser

Distance: TypeAlias = Callable[[Any, Any], float]


class _NoData:
    """As `observed`: there are none, and yet the simulator's outputs are wanted."""


NO_DATA = _NoData()


class Outputs:
    """Turns each output into flat summaries and, unless the default distance is used, a number.

    Flat summaries have no gaps, and are in the order of `Observation.compared`.
    """

    def __init__(
        self,
        observed: Any = None,
        distance: Distance | None = None,
        summarise: Summarise | None = None,
        noise: Noise | None = None,
        stated: StatedLayout | None = None,
        interpolate: bool = False,
    ) -> None:
        self.has_no_data = isinstance(observed, _NoData)
        observed = None if self.has_no_data else observed
        if distance is not None:
            function_of("distance", distance, "simulated", "observed")
        for name, function in {"distance": distance, "summarise": summarise}.items():
            if function is not None and observed is None:
                raise ValueError(
                    f"`{name}` needs `observed`. Pass the observed data, or drop `{name}` and have "
                    "the simulator return the discrepancy."
                )
        stated = stated or StatedLayout()
        if observed is None and (interpolate or stated.as_given()):
            option = "interpolate" if interpolate else "layout"
            raise ValueError(f"`{option}` says how to read the data, so it needs `observed`.")
        self._distance, self.stated, self.interpolate = distance, stated, interpolate
        # A function of the user's gets a bound as it was written.
        bounded = Bounded(observed, None) if summarise else read_bounds(observed, stated)
        if bounded.sides is not None and noise is None:
            raise ValueError(
                "`observed` holds a bound, such as <0.5, in place of a number. That needs `noise`: "
                f"set {wording.setting('noise', 'auto')}. Or leave the value out, or write the one "
                "that the simulator reports in such a case."
            )
        # Codes for gaps are part of the data, and not of how they are paired.
        observed, stated = cleaned(bounded.values, stated), replace(stated, missing=())
        options: dict[str, Any] = {"stated": stated} if stated.as_given() else {}
        options |= {"interpolate": True} if interpolate else {}
        self.summariser = None if summarise is None else Summariser(summarise, observed, **options)
        self.observation: Observation | None = None
        """The observed summaries."""
        if self.summariser is not None:
            self.observation = self.summariser.observed_summaries()
        elif observed is not None:
            self.observation = Observation.of(observed, sides=bounded.sides, **options)
        self.has_distance = distance is not None
        self.needs_scaling = observed is not None and distance is None
        self.noise = noise
        self.errors: ErrorModel | None = None
        """Over `data`, by position."""
        self._check_first_reading()

    def under(self, noise: Noise) -> "Outputs":
        """The same data, paired in the same way."""
        changed = copy.copy(self)
        changed.noise = noise
        changed._check_data()  # noqa: SLF001
        return changed

    def against(self, observed: Any, stated: StatedLayout | None) -> "Outputs":
        """For other data, in the same layout unless another is `stated`."""
        summarise = None if self.summariser is None else self.summariser.function
        stated = stated or self.stated
        return Outputs(observed, self._distance, summarise, self.noise, stated, self.interpolate)

    def _check_first_reading(self) -> None:
        """What does not suit all the columns may suit those left once the runs show the labels."""
        try:
            self._check_data()
        except ValueError as error:
            data = self.observation if self.infers_labels else None
            for reading in (
                () if data is None else conceivable_readings((data.layout, data.numbers))
            ):
                with suppress(ValueError):
                    vars(self).update(vars(self.read_as(reading)))
                    return
            raise error from None

    def _check_data(self) -> None:
        if self.observation is not None and not self.has_distance:
            are_measured = self.noise is not None and self.summariser is None
            check = check_measurements if are_measured else check_summaries
            check(len(self.observation.compared))
        self.errors = None if self.noise is None else self._error_model(self.noise)

    @property
    def infers_labels(self) -> bool:
        """A function of the user's gets every column, and knows which are labels."""
        return self.needs_scaling and self.summariser is None

    @property
    def pairing(self) -> str:
        """Differs between two ways to pair the same data, and is empty for the plainest."""
        if (data := self.data) is None:
            return ""
        parts = [*data.stated.as_given().items(), *filter(None, astuple(data.reading))]
        parts += ["interpolate"] if data.interpolate else []
        return f"{zlib.crc32(json.dumps(parts, default=str).encode()):08x}" if parts else ""

    def read_as(self, reading: Reading) -> "Outputs":
        """Raises `ValueError` if `noise` does not suit the values that this leaves."""
        if self.observation is None or reading == self.observation.reading:
            return self
        changed = copy.copy(self)
        changed.observation = self.observation.read_as(reading)
        changed._check_data()  # noqa: SLF001
        return changed

    def without(self, positions: Indices) -> "Outputs":
        assert self.observation is not None
        changed = copy.copy(self)
        changed.observation = replace(self.observation, left_out=positions)
        changed.errors = self.errors and self.errors.only(changed.observation.present)
        return changed

    @property
    def observed(self) -> Array | None:
        """The flat observed summaries."""
        observation = self.observation
        return None if observation is None else observation.values[observation.compared]

    @property
    def labels(self) -> list[str]:
        """A name for each flat summary."""
        observation = self.observation
        return [] if observation is None else [observation.names[i] for i in observation.compared]

    @property
    def data(self) -> Observation | None:
        """What an output is matched to: the data before any `summarise`, if they are numbers."""
        return self.observation if self.summariser is None else self.summariser.trim.observation

    @property
    def compared_errors(self) -> ErrorModel | None:
        """The error model of the flat summaries, if those are the data themselves."""
        if self.errors is None or self.observation is None or self.summariser is not None:
            return None
        return self.errors.in_order(self.observation.compared)

    @property
    def is_unlabelled(self) -> bool:
        """Whether outputs are matched to a bare array."""
        data = self.data if self.summariser is None else None
        return data is not None and is_bare(data.layout)

    @property
    def can_measure(self) -> bool:
        return self.has_distance and not isinstance(self._distance, Unavailable)

    def read(self, output: Any) -> tuple[float, Array | None]:
        """The discrepancy (NaN if it is left to the default distance) and the flat summaries."""
        if self.has_no_data:  # a run counts as failed if it gave no number at all
            return 0.0 if np.isfinite(lay_out(output)[1]).any() else np.nan, np.empty(0)
        if self.observation is None:
            remedy = "Return one number, the discrepancy, or pass `observed` to return summaries."
            return _one_number(output, wording.simulator(), remedy), None
        summaries = self.summaries(output)
        if self._distance is None or np.isnan(summaries).any():
            return np.nan, summaries
        return self.discrepancy(summaries), summaries

    def summaries(self, output: Any) -> Array:
        assert self.observation is not None
        source = wording.simulator()
        if self.summariser is not None and _is_all_missing(output):
            return np.full(len(self.observation.compared), np.nan)  # pandas would sum it to zero
        if self.summariser is not None:
            self._check_measurable(output)
            # It sees what a store would give back, so that a stored run is summarised alike.
            source, output = "`summarise`", self.summariser(unpacked(self.packed(output)))
        try:
            return self.observation.select(output)[self.observation.compared]
        except Mismatch as error:
            raise OutputError(f"{source} returned {error}", error.is_short) from None

    def discrepancy(self, summaries: Array) -> float:
        """The user's distance of flat summaries."""
        try:
            value = self._measure(summaries)
        except MissingFunction:
            raise
        except Exception as error:
            raise OutputError(
                f"`distance` raised {error!r}. Make it accept (simulated, observed), "
                "each shaped like `observed`."
            ) from error
        return _one_number(value, "`distance`", "Make it return one number.")

    def distances(self, rows: Array) -> Array:
        """The user's distance of made-up summaries (n, d), with NaN where it rejects them."""
        if isinstance(self._distance, Unavailable):
            self._distance()
        distances = np.full(len(rows), np.nan)
        with warnings.catch_warnings(action="ignore"):
            for index, row in enumerate(rows):
                with suppress(Exception):
                    distances[index] = np.asarray(self._measure(row)).item()
        return distances

    def packed(self, output: Any) -> str:
        """The whole output as JSON, which a later change to the user's object cannot reach."""
        most = max(MOST_OUTPUT_VALUES, 0 if self.data is None else len(self.data.values))
        if (count := count_values(output)) > most:
            raise OutputError(
                f"{wording.simulator()} returned {count:,} values, and the limit for one output is "
                f"{most:,}. Return fewer: thin the series, or summarise it inside the simulator."
            )
        try:
            return json.dumps(pack(output))
        except Unpackable as error:
            raise OutputError(
                f"{wording.simulator()} returned {error}, which cannot be stored. Return numbers "
                "and text, in arrays, lists, mappings, pandas or xarray objects."
            ) from None

    def arranged(self, numbers: Any) -> Any:
        """What a program gave, as an output. Raises `OutputError`."""
        try:
            return arranged(
                numbers, self.data, may_differ=self.has_no_data or self.summariser is not None
            )
        except Mismatch as error:
            raise OutputError(f"{wording.simulator()} returned {error}", error.is_short) from None
        except Miscounted as error:
            raise OutputError(str(error), error.is_short) from None

    def relies_on_another_order(self, output: Any) -> bool:
        """Whether it has no labels to match, while the data are in another order than at first."""
        if self.data is None or self.data.first_order is None:
            return False
        try:
            return self.data.match(output)[0].by_position
        except Mismatch:
            return False

    def _error_model(self, noise: Noise) -> ErrorModel:
        if self.data is None:
            raise ValueError(
                "`noise` is the error of the measurements, so it needs `observed` to be numbers. "
                "Pass the data, and have the simulator return the values that were measured."
            )
        if self.has_distance:
            raise ValueError(
                "`noise` and `distance` both measure the gap to the data. Drop `distance`."
            )
        errors = error_model(noise, self.data)
        if errors.is_custom and self.summariser is not None:
            raise ValueError(
                "`Custom` and `summarise` both say what matters in the data. Drop `summarise`, and "
                "compute what you need in `log_likelihood`."
            )
        return errors

    def _check_measurable(self, output: Any) -> None:
        """Errors are drawn value by value, before `summarise` sees them."""
        if self.errors is not None and self.data is not None:
            try:
                self.data.match(output)
            except Mismatch as error:
                raise OutputError(
                    f"With `noise`, {wording.simulator(False)} returned {error}", error.is_short
                ) from None

    def _measure(self, summaries: Array) -> Any:
        """A distance is offered bare arrays, and failing that the labelled form of `observed`."""
        distance, observation, observed = self._distance, self.observation, self.observed
        assert distance is not None
        assert observation is not None
        assert observed is not None
        try:
            return distance(observation.as_arrays(summaries), observation.as_arrays(observed))
        except Exception:
            if observation.is_plain:
                raise
        return distance(observation.as_source(summaries), observation.as_source(observed))


def unpacked(packed: str) -> Any:
    return unpack(json.loads(packed))


def _is_all_missing(output: Any) -> bool:
    numbers = as_numbers(output)
    return numbers is not None and numbers.size > 0 and bool(np.isnan(numbers).all())


def _one_number(value: Any, source: str, remedy: str) -> float:
    numbers = as_numbers(value)
    if numbers is None or numbers.size != 1:
        raise OutputError(f"{source} returned {describe(lay_out(value)[0])}. {remedy}")
    return float(numbers.item())
