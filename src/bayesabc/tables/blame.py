"""Saying where a mistake lies."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def blaming(place: Any) -> Iterator[None]:
    """Begin the message of any mistake in the block with the place where it lies."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from None
