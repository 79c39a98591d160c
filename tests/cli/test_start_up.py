"""Ctrl-C while the command line is still importing what it needs."""

import signal
import subprocess
import sys

import pytest

# The signal comes as the named module is looked for, so that no timing decides the test.
INTERRUPTED = """
import os, runpy, signal, sys

class Interrupter:
    def find_spec(self, name, *_):
        if name == module:
            sys.meta_path.remove(self)
            os.kill(os.getpid(), signal.SIGINT)

module = sys.argv.pop(1)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
runpy.run_module("bayesabc", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["typer", "bayesabc.cli.demo", "numpy", "scipy.stats", "pandas"])
def test_it_ends_without_a_traceback(module, tmp_path):
    command = [sys.executable, "-c", INTERRUPTED, module, "status", "study.db"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "Traceback" not in done.stderr
    assert done.returncode == 128 + signal.SIGINT
