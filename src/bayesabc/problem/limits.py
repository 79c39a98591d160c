"""The sizes past which this method is the wrong tool."""

MOST_RUNS = 20_000
MOST_PARAMETERS = 30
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


def check_parameters(count: int) -> None:
    if count > MOST_PARAMETERS:
        raise ValueError(
            f"`prior` has {count} parameters, and the limit is {MOST_PARAMETERS}. Fix some, or use "
            "a neural method (the sbi package) with many more simulations."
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
