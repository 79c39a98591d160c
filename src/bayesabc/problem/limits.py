"""The sizes past which this method is the wrong tool."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

MOST_RUNS = 20_000
MOST_PARAMETERS = 30  # of the simulator; only a solver with `noise` may have more
MOST_VALUES = 2_000  # a field's covariance takes the square of this, and its components the cube
MOST_SUMMARIES = 2_000
MOST_MEASUREMENTS = 100_000  # with `noise`; each takes some 50 bytes of memory in each run
MOST_OUTPUT_VALUES = 2_000_000  # 16 MB for each run, in memory and in the store
MOST_DRAWS = 10_000_000
MOST_PATH_VALUES = 1_000_000_000  # sampled posteriors times nodes


def check_runs(argument: str, count: int) -> int:
    if count > MOST_RUNS:
        raise ValueError(
            f"`{argument}` makes {count:,} simulations, and the limit is {MOST_RUNS:,}. With that "
            "many to spend, a neural method (the sbi package) or SMC-ABC (pyABC) does better."
        )
    return count


def most_draws(dimension: int) -> int:
    return MOST_DRAWS * MOST_PARAMETERS // max(dimension, MOST_PARAMETERS)


@contextmanager
def memory_for(draws: int) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise MemoryError(
            f"There is not enough memory for {draws:,} draws. Ask for fewer at a time, with "
            "another `seed` for each set, or use a machine or job with more memory."
        ) from None


def check_values(count: int) -> None:
    if count > MOST_VALUES:
        raise ValueError(
            f"`prior` has {count:,} values to estimate, and the limit is {MOST_VALUES:,}. Give the "
            "field on a coarser grid, or at pilot points, and interpolate it in the simulator."
        )


def refuse_many(count: int, unless: str) -> NoReturn:
    raise ValueError(
        f"`prior` has {count:,} parameters, and the limit is {MOST_PARAMETERS} {unless}"
    )


def check_measurements(count: int) -> None:
    if count > MOST_MEASUREMENTS:
        raise ValueError(
            f"`observed` has {count:,} numbers, and the limit with `noise` is "
            f"{MOST_MEASUREMENTS:,}. Thin the data, or average them over longer steps."
        )


def check_summaries(count: int) -> None:
    if count > MOST_SUMMARIES:
        raise ValueError(
            f"`observed` has {count:,} numbers, and the limit for emulating them is "
            f"{MOST_SUMMARIES:,}. Give a `summarise` that returns fewer, or a `distance` of your "
            "own. If the simulator is a solver, state `noise` instead of either, which takes "
            f"{MOST_MEASUREMENTS:,}."
        )
