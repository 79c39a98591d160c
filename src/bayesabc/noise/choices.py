"""What "auto" may choose for each part of the data, and a choice as the `noise` that states it."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from bayesabc.data.labels import show
from bayesabc.data.layout import Layout
from bayesabc.data.observation import Observation
from bayesabc.noise.distribution import Noise, StatedError, is_auto
from bayesabc.noise.forms import FORMS, PLAIN, Bounds, Sizes
from bayesabc.noise.matching import TermFinder
from bayesabc.noise.parts import by_key, cells_of, has_columns, splits
from bayesabc.noise.term import Term

MOST_SHARES = 8  # each adds up to four parameters
FEWEST_VALUES = 4  # with fewer, a share cannot show the size of its own error

Choice: TypeAlias = Sequence[tuple[int, Sequence[str]]]
"""For each "auto" in `noise`: which of its divisions, and the form of each share. Plain JSON."""


class Candidate(NamedTuple):
    form: str
    term: Term
    priors: Mapping[str, Bounds]


@dataclass(frozen=True)
class Share:
    """Data that get one error model."""

    key: Any
    """None for all that "auto" covers."""
    part: Layout
    suffix: str
    """Of the names of its sizes."""


@dataclass(frozen=True)
class Choices:
    noise: Noise
    data: Observation
    taken: Collection[str]
    """The names that the prior has already."""

    @cached_property
    def divisions(self) -> list[list[list[Share]]]:
        """For each "auto", the ways to share out its data."""
        autos = self._autos(self.noise, self.data.layout, ())
        return [self._divisions(part, path) for path, part in autos]

    @property
    def plain(self) -> Choice:
        return [(0, [PLAIN] * len(divisions[0])) for divisions in self.divisions]

    @property
    def finest(self) -> Choice:
        """Plain errors, in as many shares as there can be."""
        counts = [[len(shares) for shares in divisions] for divisions in self.divisions]
        return [(each.index(max(each)), [PLAIN] * max(each)) for each in counts]

    def candidates(self, share: Share) -> Iterator[Candidate]:
        """The forms that its data allow."""
        for form in FORMS:
            with suppress(ValueError):
                error, priors = self._stated(form, share, ())
                [term] = self._finder.terms(error, share.part)
                yield Candidate(form, term, priors)

    def stated(self, choice: Choice) -> tuple[Noise, dict[str, Bounds]]:
        """And the bounds of the log-uniform prior of each new size."""
        priors: dict[str, Bounds] = {}
        chosen: list[Noise] = []
        for divisions, (place, forms) in zip(self.divisions, choice, strict=True):
            errors: dict[Any, Noise] = {}
            for share, form in zip(divisions[place], forms, strict=True):
                errors[share.key], own = self._stated(form, share, priors)
                priors |= own
            chosen.append(errors.get(None, errors))
        return self._filled(self.noise, self.data.layout, iter(chosen)), priors

    def _stated(
        self, form: str, share: Share, taken: Collection[str]
    ) -> tuple[StatedError, dict[str, Bounds]]:
        cells = cells_of(share.part, self.data.present)
        timeline = self._finder.timeline[cells]
        sizes = Sizes(
            self.data.values[cells], timeline[timeline.order], share.suffix, [*self.taken, *taken]
        )
        return FORMS[form](sizes), sizes.priors

    def _divisions(self, part: Layout, path: tuple[Any, ...]) -> list[list[Share]]:
        """Columns are always kept apart. The labels of a long table may or may not matter."""
        found = [[Share(None, part, _suffix(path))]]
        for place, (labels, parts) in enumerate(splits(part)):
            counts = [len(cells_of(each, self.data.present)) for each in parts[: MOST_SHARES + 1]]
            shares = [
                Share(key, each, _suffix((*path, key)))
                for key, each, count in zip(labels.items, parts, counts, strict=False)
                if count
            ]
            is_large = min(filter(None, counts), default=0) >= FEWEST_VALUES
            if len(shares) > 1 and len(parts) <= MOST_SHARES and is_large:
                found = [shares] if place == 0 and has_columns(part) else [*found, shares]
        return found

    def _autos(
        self, noise: Noise, part: Layout, path: tuple[Any, ...]
    ) -> Iterator[tuple[tuple[Any, ...], Layout]]:
        if is_auto(noise):
            yield path, part
        elif isinstance(noise, Mapping):
            for key, inner, given in by_key(noise, part, self.data.present, "noise"):
                yield from self._autos(given, inner, (*path, key))

    def _filled(self, noise: Noise, part: Layout, chosen: Iterator[Noise]) -> Noise:
        if isinstance(noise, Mapping):
            parts = by_key(noise, part, self.data.present, "noise")
            return {key: self._filled(given, inner, chosen) for key, inner, given in parts}
        return next(chosen) if is_auto(noise) else noise

    @cached_property
    def _finder(self) -> TermFinder:
        return TermFinder(self.data)


def _suffix(path: tuple[Any, ...]) -> str:
    """Fit for a name in Python, a study file or a spreadsheet."""
    words = (re.sub(r"[^A-Za-z0-9]+", "_", show(key)).strip("_")[:24] for key in path)
    return "".join(f"_{word}" for word in words if word)
