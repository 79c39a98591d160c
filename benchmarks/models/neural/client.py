"""Our side of the pipe to PyTorch, and the environment that it runs in."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from benchmarks.cache import ONE_THREAD

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parents[2] / ".venv-neural"


def install() -> None:
    """Make the environment, unless it exists."""
    if not (marker := ENVIRONMENT / ".installed").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        pip = [ENVIRONMENT / "bin" / "python", "-m", "pip", "install", "--quiet"]
        # One at a time, so that PyTorch is in place before sbi asks for any newer release of it.
        for requirement in (HERE / "requirements.txt").read_text().split():
            subprocess.run([*pip, requirement], check=True)
        marker.touch()


class Neural:
    """A running `server.py`."""

    def __init__(self) -> None:
        install()
        self._process = subprocess.Popen(
            [ENVIRONMENT / "bin" / "python", HERE / "server.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
        )

    def call(self, module: str, **arguments: Any) -> Any:
        """`run(**arguments)` of a module in this folder. Functions among them run on our side."""
        functions: dict[str, Callable] = {k: v for k, v in arguments.items() if callable(v)}
        values = {k: v for k, v in arguments.items() if k not in functions}
        message: Any = (module, values, list(functions))
        while True:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            try:
                wanted, content = pickle.load(self._process.stdout)
            except EOFError:
                raise RuntimeError("PyTorch's process stopped; its error is above.") from None
            if wanted is None:
                return content
            message = functions[wanted](content)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()
