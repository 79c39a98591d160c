"""A process that runs one simulator's trials, one at a time, and both ends of its socket."""

import os
import pickle
import socket
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

import cloudpickle

from bayesabc.problem.trial import Trial
from bayesabc.running.attempt import Outcome, Simulator, attempt, explain
from bayesabc.running.processes import Child, describe_exit, was_killed

POLL = 0.2  # seconds between looks at whether the process still lives
PARTING = 3.0  # seconds that an idle worker gets to flush its files
BOOTSTRAP = (
    "import pickle, sys; sys.path[:], sys.argv[:], channel = pickle.load(sys.stdin.buffer); "
    "from bayesabc.running.worker import serve; serve(channel)"
)


def pack(simulate: Simulator) -> bytes:
    try:
        return bytes(cloudpickle.dumps(simulate))
    except Exception as error:
        raise TypeError(
            f"`simulate` cannot be sent to worker processes ({error}). "
            "Create that object inside the function, or pass workers=1 and no timeout."
        ) from error


class Worker:
    def __init__(self, payload: bytes, environment: dict[str, str] | None = None) -> None:
        self._payload: bytes | None = payload
        self._socket, theirs = socket.socketpair()
        with theirs:
            self._child = Child(
                [sys.executable, "-P", "-c", BOOTSTRAP],
                stdin=subprocess.PIPE,
                env=os.environ | (environment or {}),
                pass_fds=[] if sys.platform == "win32" else [theirs.fileno()],
            )
            process = self._child.process
            if sys.platform == "win32":
                channel = theirs.share(process.pid)
            else:
                channel = theirs.fileno()
            assert process.stdin is not None
            with suppress(OSError), process.stdin:
                pickle.dump((sys.path, sys.argv, channel), process.stdin)

    @property
    def alive(self) -> bool:
        return self._child.process.poll() is None

    def run(self, trial: Trial, timeout: float | None) -> Outcome:
        """The clock starts once the simulator is loaded. A crash or a timeout ends the worker."""
        start = time.perf_counter()
        try:
            if self._payload is not None:
                _send(self._socket, self._payload)
                self._payload = None
                if (problem := self._receive(None)) is not None:
                    self.kill()
                    return Outcome(trial.id, error=f"A worker could not load `simulate`. {problem}")
            start = time.perf_counter()
            _send(self._socket, pickle.dumps(trial))
            outcome: Outcome = self._receive(None if timeout is None else start + timeout)
        except TimeoutError:
            self.kill()
            error = f"Stopped by the timeout of {timeout:g} s."
            return Outcome(trial.id, None, error, time.perf_counter() - start, "timeout")
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._child.process.wait(PARTING)
            self.kill()
            status = self._child.process.returncode
            error = f"The worker process failed: it {describe_exit(status)}."
            seconds = time.perf_counter() - start
            return Outcome(trial.id, None, error, seconds, "lost" if was_killed(status) else None)
        except Exception as error:
            return Outcome(trial.id, error=f"The result could not be read. {explain(error)}")
        return outcome

    def dismiss(self) -> None:
        """Let an idle worker exit by itself; `close` then waits for it."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self.dismiss()
        with suppress(subprocess.TimeoutExpired):
            self._child.process.wait(PARTING)
        self.kill()
        self._socket.close()

    def kill(self) -> None:
        self._child.kill()

    def _receive(self, deadline: float | None) -> Any:
        # A process that the simulator forked can keep the socket open after a crash.
        while True:
            alive, left = self.alive, POLL if deadline is None else deadline - time.perf_counter()
            self._socket.settimeout(min(max(left, 1e-3), POLL))
            try:
                self._socket.recv(1, socket.MSG_PEEK)
                break
            except TimeoutError:
                if not alive:
                    raise EOFError from None
                if left <= 0:
                    raise
            finally:
                self._socket.settimeout(None)
        return pickle.loads(_receive(self._socket))


def run_isolated(payload: bytes, trial: Trial, timeout: float) -> Outcome:
    """One trial in a process of its own, which is the only way to be able to stop it."""
    worker = Worker(payload)
    try:
        return worker.run(trial, timeout)
    finally:
        worker.close()


def serve(channel: Any) -> None:
    """The worker's side: load the simulator, then answer trials until the socket closes."""
    if sys.platform == "win32":
        ours = socket.fromshare(channel)
    else:
        ours = socket.socket(fileno=channel)
    ours.set_inheritable(False)
    with ours, suppress(EOFError, ConnectionError):
        payload = _receive(ours)
        try:
            simulate = cloudpickle.loads(payload)
        except Exception as error:
            _send(ours, pickle.dumps(explain(error)))
            return
        _send(ours, pickle.dumps(None))
        while True:
            outcome = attempt(simulate, pickle.loads(_receive(ours)))
            sys.stdout.flush()
            try:
                answer = cloudpickle.dumps(outcome)
            except Exception as error:
                problem = f"The result could not be sent back. {explain(error)}"
                answer = pickle.dumps(Outcome(outcome.id, None, problem, outcome.seconds))
            _send(ours, answer)


def _send(channel: socket.socket, message: bytes) -> None:
    channel.sendall(len(message).to_bytes(8) + message)


def _receive(channel: socket.socket) -> bytes:
    def exactly(size: int) -> bytes:
        received = bytearray()
        while len(received) < size:
            if not (chunk := channel.recv(min(size - len(received), 1 << 20))):
                raise EOFError
            received += chunk
        return bytes(received)

    return exactly(int.from_bytes(exactly(8)))
