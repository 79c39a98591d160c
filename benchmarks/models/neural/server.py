"""PyTorch's side of the pipe. It and the modules it runs import nothing of ours.

A request names a module, its arguments, and the functions that stay with the client. A reply names
one of those functions and its argument, or None and the answer.
"""

import os
import pickle
import sys
from functools import partial
from importlib import import_module
from typing import Any, BinaryIO


def exchange(pipe: BinaryIO, wanted: str | None, content: Any) -> Any:
    pickle.dump((wanted, content), pipe)
    pipe.flush()
    return pickle.load(sys.stdin.buffer)


def serve(pipe: BinaryIO) -> None:
    request = pickle.load(sys.stdin.buffer)
    while True:
        module, values, names = request
        functions = {name: partial(exchange, pipe, name) for name in names}
        request = exchange(pipe, None, import_module(module).run(**values, **functions))


if __name__ == "__main__":
    replies, sys.stdout = sys.stdout.buffer, open(os.devnull, "w")  # noqa: SIM115
    serve(replies)
