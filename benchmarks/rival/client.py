"""Our side of the pipe to ELFI, and the environment that ELFI runs in."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayesabc._arrays import Array
from benchmarks.cache import ONE_THREAD

HERE = Path(__file__).parent
ENVIRONMENT = HERE / ".venv"


def install() -> None:
    """Make ELFI's environment, unless it exists."""
    if not (marker := ENVIRONMENT / ".installed").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        pip = [ENVIRONMENT / "bin" / "python", "-m", "pip", "install", "--quiet"]
        subprocess.run([*pip, "--requirement", HERE / "requirements.txt"], check=True)
        marker.touch()


class Elfi:
    """A running `server.py`. `simulate` maps points of the unit cube to discrepancies."""

    def __init__(self, simulate: Callable[[Array], Array] | None = None) -> None:
        self._simulate = simulate
        self._process = subprocess.Popen(
            [ENVIRONMENT / "bin" / "python", "-P", HERE / "server.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            text=True,
        )

    def call(self, name: str, **arguments: Any) -> Any:
        message: Any = {"call": name, **arguments}
        while True:
            print(json.dumps(message), file=self._process.stdin, flush=True)
            if not (line := self._process.stdout.readline()):
                raise RuntimeError("ELFI stopped; its error is above.")
            if "answer" in (reply := json.loads(line)):
                return reply["answer"]
            message = self._simulate(np.array(reply["simulate"])).tolist()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()
