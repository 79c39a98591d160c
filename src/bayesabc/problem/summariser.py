"""The user's `summarise`, applied in the same way to the data and to each output."""

import reprlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayesabc import _wording as wording
from bayesabc._unavailable import Unavailable
from bayesabc.data.labels import listing
from bayesabc.data.observation import Observation
from bayesabc.data.packing import Unpackable, pack, unpack
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.polars_frames import is_polars
from bayesabc.data.trimming import Trimmer
from bayesabc.problem.arguments import function_of

Summarise: TypeAlias = Callable[[Any], Any]


class OutputError(ValueError):
    """A simulator's output cannot be turned into a discrepancy."""

    def __init__(self, message: str, is_short: bool = False) -> None:
        super().__init__(message)
        self.is_short = is_short
        """Whether it may be that of a run which stopped early, and no mistake in the call."""


class PairingError(OutputError):
    """The runs show that the data and the output do not belong together as they stand."""


@dataclass(frozen=True)
class UnavailableSummarise(Unavailable):
    """A store holds no function, but it holds what the function made of the data."""

    observed_summaries: Any


class Summariser:
    def __init__(self, summarise: Summarise, observed: Any, **stated: Any) -> None:
        function_of("summarise", summarise, "output")
        self.function = summarise
        try:
            self.packed_data = pack(observed)
        except Unpackable as error:
            raise ValueError(
                f"`observed` holds {error}, which cannot be stored. Pass numbers and text, in "
                "arrays, lists, mappings, pandas or xarray objects."
            ) from None
        self.trim = Trimmer(unpack(self.packed_data), **stated)
        self._takes_arrays = False

    @property
    def is_available(self) -> bool:
        return not isinstance(self.function, Unavailable)

    def observed_summaries(self) -> Observation:
        if isinstance(self.function, UnavailableSummarise):
            return Observation.of(self.function.observed_summaries)
        if is_polars(observed := unpack(self.packed_data)):
            with suppress(Exception):  # a function written for the frame's bare array gets that
                self.function(observed.to_numpy())
                self._takes_arrays = True
        try:
            summaries = self.function(self._in_its_form(unpack(self.packed_data)))
        except Exception as error:
            raise ValueError(
                f"`summarise` raised {error!r} on `observed`. It is applied to the data as well "
                "as to each output, so pass the data unsummarised, in the form of an output."
            ) from error
        observation = Observation.of(summaries, "summarise(observed)")
        self._warn_of_lost_summaries(observation)
        return observation

    def __call__(self, output: Any) -> Any:
        if isinstance(self.function, Unavailable):
            self.function()
        try:
            trimmed = self.trim(output)
        except Mismatch as error:
            raise OutputError(f"{wording.simulator()} returned {error}") from None
        try:
            return self.function(self._in_its_form(trimmed))
        except Exception as error:
            raise OutputError(
                f"`summarise` raised {error!r} on the output {reprlib.repr(trimmed)}. Make it "
                "accept any output, and return NaN for one that should count as a failure."
            ) from error

    def _in_its_form(self, value: Any) -> Any:
        return value.to_numpy() if self._takes_arrays and is_polars(value) else value

    def _warn_of_lost_summaries(self, summaries: Observation) -> None:
        data = self.trim.observation
        if data is not None and np.array_equal(data.present, summaries.present):
            return  # a transformation, which keeps the gaps where they were
        if lost := [summaries.names[position] for position in np.flatnonzero(~summaries.present)]:
            warnings.warn(
                f"`summarise` gives NaN for {listing(lost)} of the observed data, so that is left "
                "out of the comparison. If gaps are the cause, skip them, as np.nanmean does.",
                stacklevel=2,
            )
