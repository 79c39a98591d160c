"""One BLAS thread for the package's own arithmetic.

The matrices are too small to gain from more, the simulations need the cores, and a result must not
depend on how many cores a machine has.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller().limit(limits=1, user_api="blas"):
        yield
