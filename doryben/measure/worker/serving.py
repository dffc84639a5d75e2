"""The worker's side of the conversation."""

import errno
import faulthandler
import math
import numbers
import os
import resource
import socket
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from . import loading, meter
from .protocol import Channel, Ready, Refusal, Saved, Task


def serve(descriptor: int) -> None:
    """Build the backend, then solve tasks until one fails or the harness ends this process."""
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.set_inheritable(descriptor, False)
    channel = Channel(socket.socket(fileno=descriptor))
    try:
        channel.send(_converse(channel))
    except BaseException as error:  # a backend may well call sys.exit
        traceback.print_exc()
        with suppress(OSError):
            channel.send(_refusal_for(error))
    os._exit(1)


def _converse(channel: Channel) -> Refusal:
    """Returns only if the backend cannot run here."""
    try:
        import_module("numpy")
        backend = loading.build_backend(channel.receive())
    except ImportError as error:
        return _not_installed(error)
    if hint := getattr(backend, "install_hint", None):
        return Refusal("skipped", f"not installed: {hint}")
    channel.send(loading.identify(backend))
    while True:
        channel.send(_solve(backend, channel.receive(), channel))


def _solve(backend: Any, task: Task, channel: Channel) -> Saved | Refusal:
    from . import arrays  # not at the top: an interpreter without numpy gets a clear answer

    try:
        problem = arrays.load_problem(Path(task.problem), task.field)
    except ImportError as error:
        return _not_installed(error)
    if reason := backend.skip(problem):
        return Refusal("skipped", str(reason))
    backend.prepare(problem, task.threads)
    if task.timed:
        meter.settle(task.threads)
    channel.send(Ready(os.getpid()))
    channel.receive()
    answer, figures = meter.measure(lambda: backend.compute(problem, task.threads))
    channel.send(figures)

    try:
        diagrams = arrays.checked_diagrams(answer, problem.max_dim)
        folder = Path(task.diagrams)
        digests = [arrays.save_diagram(bars, folder, durable=task.timed) for bars in diagrams]
    except arrays.BadAnswer as error:
        return Refusal("crashed", str(error))
    except OSError as error:
        return Refusal("storage", f"cannot write to {task.diagrams}: {error.strerror}")
    details = {str(name): _plain(value) for name, value in backend.details().items()}
    return Saved(digests, [len(bars) for bars in diagrams], details)


def _not_installed(error: ImportError) -> Refusal:
    package = (error.name or "a package").partition(".")[0]
    return Refusal("skipped", f"not installed: its interpreter lacks {package}; install it there")


def _refusal_for(error: BaseException) -> Refusal:
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, MemoryError):
        return Refusal("out-of-memory", text)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Refusal("storage", f"a backend cannot write its files: {error}")
    if isinstance(error, SystemExit):
        return Refusal("crashed", f"it called sys.exit({error.code!r})")
    return Refusal("crashed", text)


def _plain(value: Any) -> float | str:
    is_number = isinstance(value, numbers.Real) and math.isfinite(value)
    return float(value) if is_number else str(value)
