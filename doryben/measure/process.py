"""Starting a worker, waiting for it within limits, and ending it."""

import os
import selectors
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from doryben.measure.tree import ProcessTree
from doryben.measure.worker.protocol import Channel, Message, Refusal
from doryben.results.model import Status

POLL_SECONDS = 0.02

_SCRIPT = Path(__file__).parent / "worker" / "__main__.py"
_LOG_BYTES = 1 << 20
_THREAD_VARIABLES = (
    "BLIS_NUM_THREADS",
    "JULIA_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class WorkerFailed(Exception):
    """The worker gave no answer. That is a result: it becomes the status of a row."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status = status
        self.reason = " ".join(reason.split())[:500]
        super().__init__(self.reason)


class WorkerProcess:
    """A worker under its guardian, which kills the whole tree when this is closed or we die."""

    def __init__(self, python: str | None, threads: int) -> None:
        ours, theirs = socket.socketpair()
        self._lifeline, their_lifeline = socket.socketpair()
        self._channel = Channel(ours)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 - lives until `close`
        self._oom_kills = _oom_kills()
        self.log = ""
        """The end of all that the worker printed, once it is closed."""
        strangers = set(psutil.pids())
        with theirs, their_lifeline:
            descriptors = theirs.fileno(), their_lifeline.fileno()
            self._guardian = subprocess.Popen(
                [python or sys.executable, "-u", _SCRIPT, *map(str, descriptors)],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=subprocess.STDOUT,
                env=_environment(threads, foreign=python is not None),
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for us alone
            )
        self.tree = ProcessTree(self._guardian.pid, strangers)

    def send(self, message: Message) -> None:
        """If the worker is dead, the next `receive` says why."""
        with suppress(ConnectionError):
            self._channel.send(message)

    def receive(
        self, seconds: float, late: str, watch: Callable[[], None], *, eager: bool = False
    ) -> Any:
        """The next message, or WorkerFailed. Calls `watch` as it waits; at first often if eager."""
        start, cost = time.monotonic(), 0.0
        with selectors.DefaultSelector() as selector:
            selector.register(self._channel.connection, selectors.EVENT_READ)
            selector.register(self._lifeline, selectors.EVENT_READ)
            while not self._channel.has_message:
                waited = time.monotonic() - start
                # Watching gets at most a fiftieth of a core, but for the start of an eager wait.
                pause = max(POLL_SECONDS, 50 * cost)
                pause = min(pause, 0.001 + waited / 8) if eager else pause
                if ready := selector.select(min(pause, seconds - waited)):
                    if all(key.fileobj is self._lifeline for key, _ in ready):
                        raise self._death()
                    break
                if waited >= seconds:
                    raise WorkerFailed(Status.TIMEOUT, late)
                before = time.thread_time()
                watch()
                cost = time.thread_time() - before
        return self._next_message()

    def close(self) -> None:
        """End the worker and all that it started, and wait until they are gone."""
        if self._output.closed:
            return
        self._lifeline.close()
        try:
            self._guardian.wait(timeout=30)
        except subprocess.TimeoutExpired:
            self._guardian.kill()
            self._guardian.wait()
        self._channel.connection.close()
        self.log = self._printed()
        self._output.close()

    def _next_message(self) -> Any:
        try:
            message = self._channel.receive()
        except (EOFError, ConnectionError):
            raise self._death() from None
        if not isinstance(message, Refusal):
            return message
        if message.cause == "storage":
            raise OSError(message.reason)
        raise WorkerFailed(Status(message.cause), message.reason)

    def _death(self) -> WorkerFailed:
        self._lifeline.settimeout(30)
        try:
            code = int(self._lifeline.recv(16) or self._guardian.wait())
        except OSError:
            return WorkerFailed(Status.CRASHED, "it closed its connection to the harness")
        if code == -signal.SIGKILL and _oom_kills() > self._oom_kills:
            return WorkerFailed(Status.OUT_OF_MEMORY, "the system killed it for lack of memory")
        # What a dying tool prints comes before the stack that Python's fault handler adds.
        last_words = self._printed().partition("Fatal Python error")[0].strip().splitlines()[-1:]
        return WorkerFailed(Status.CRASHED, ": ".join([_describe_exit(code), *last_words]))

    def _printed(self) -> str:
        descriptor = self._output.fileno()
        start = max(0, os.fstat(descriptor).st_size - _LOG_BYTES)
        return os.pread(descriptor, _LOG_BYTES, start).decode(errors="replace")


def _environment(threads: int, *, foreign: bool) -> dict[str, str]:
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
    if foreign:
        # Or the other interpreter could import our packages, and one release be measured twice.
        environment.pop("PYTHONHOME", None)
        environment.pop("PYTHONPATH", None)
    return environment


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"the process exited with code {code}"
    try:
        return f"killed by {signal.Signals(-code).name}"
    except ValueError:
        return f"killed by signal {-code}"


def _oom_kills() -> int:
    with suppress(OSError, IndexError):
        return int(Path("/proc/vmstat").read_text().partition("oom_kill ")[2].split()[0])
    return 0
