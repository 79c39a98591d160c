"""A process that runs one simulator's trials, one at a time, and both ends of its socket."""

import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome, explain
from bayesabc.running.backends.prepared import is_prepared
from bayesabc.running.backends.shipping import Shipped, read_answer
from bayesabc.running.processes import Child, describe_exit, was_killed

POLL = 0.2  # seconds between looks at whether the process still lives
PARTING = 3.0  # seconds that an idle worker gets to flush its files
LINGERING = 10.0  # seconds that a worker on an executor waits for the simulator's next run
BOOTSTRAP = (
    "import pickle, sys; sys.path[:], sys.argv[:], channel = pickle.load(sys.stdin.buffer); "
    "from bayesabc.running.backends.worker import serve; serve(channel)"
)

_spares: "dict[Worker, tuple[bytes, threading.Timer]]" = {}
_spares_lock = threading.Lock()


def interpreter() -> tuple[str, dict[str, str]]:
    """This Python, and what its environment needs.

    On Windows, a venv's python.exe only launches the real one, whose id the socket must be shared
    with. So the real one is started, and told of the venv, as `multiprocessing` does.
    """
    base = getattr(sys, "_base_executable", sys.executable)
    if sys.platform == "win32" and os.path.normcase(base) != os.path.normcase(sys.executable):
        return base, {"__PYVENV_LAUNCHER__": sys.executable}
    return sys.executable, {}


class Worker:
    def __init__(self, payload: bytes, environment: dict[str, str] | None = None) -> None:
        self._payload: bytes | None = payload
        self._socket, theirs = socket.socketpair()
        python, venv = interpreter()
        with theirs:
            self._child = Child(
                [python, "-P", "-c", BOOTSTRAP],
                stdin=subprocess.PIPE,
                env=os.environ | venv | (environment or {}),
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
                if (problem := pickle.loads(self._receive(None))) is not None:
                    self.kill()
                    return Outcome(trial.id, error=problem, mishap="unloadable")
                self._payload = None
            start = time.perf_counter()
            _send(self._socket, pickle.dumps(trial))
            answer = self._receive(None if timeout is None else start + timeout)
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
            if was_killed(status):
                return Outcome(trial.id, None, error, seconds, "lost")
            return Outcome(trial.id, None, error, seconds, "unloadable" if self._payload else None)
        return read_answer(answer, trial)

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

    def _receive(self, deadline: float | None) -> bytes:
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
        return _receive(self._socket)


def run_task(
    payload: bytes,
    trial: Trial,
    timeout: float | None,
    apart: bool = False,
    modules: Sequence[str] = (),
) -> Outcome | bytes | str:
    """One trial on an executor's worker. Text says why the simulator did not load.

    It gets a process of its own if it may have to be stopped, or is to run `apart` and would find
    its `modules` there as they are here.
    """
    if timeout is None and (not apart or is_prepared(modules)):
        try:
            shipped = Shipped(payload)
        except (Exception, SystemExit) as error:
            return explain(error)
        return shipped.answer(trial)
    worker = _spare(payload) or Worker(payload)
    try:
        outcome = worker.run(trial, timeout)
    except BaseException:
        worker.close()
        raise
    _keep(payload, worker)
    return outcome


def _spare(payload: bytes) -> Worker | None:
    """One that has this simulator loaded already, which may have taken long."""
    with _spares_lock:
        worker = next((w for w, own in _spares.items() if own[0] == payload and w.alive), None)
        if worker is not None:
            _spares.pop(worker)[1].cancel()
        return worker


def _keep(payload: bytes, worker: Worker) -> None:
    def end() -> None:
        with _spares_lock:
            if _spares.get(worker, (b"", None))[1] is not timer:
                return
            del _spares[worker]
        worker.close()

    timer = threading.Timer(LINGERING if worker.alive else 0, end)
    timer.daemon = True
    with _spares_lock:
        _spares[worker] = payload, timer
    timer.start()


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
            shipped = Shipped(payload)
            shipped.become_main()
        except (Exception, SystemExit) as error:
            _send(ours, pickle.dumps(explain(error)))
            return
        _send(ours, pickle.dumps(None))
        while True:
            answer = shipped.answer(pickle.loads(_receive(ours)))
            with suppress(OSError):  # the log may lie on a full disk
                sys.stdout.flush()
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
