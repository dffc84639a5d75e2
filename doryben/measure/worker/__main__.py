"""Started by its path, with two sockets: `python __main__.py CHANNEL LIFELINE`.

It forks the worker and stays above it as its guardian, so that nothing outlives the harness. The
worker cannot see to that itself: a backend may crash it, or hold the GIL for ever.
"""

import ctypes
import os
import shutil
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

PACKAGE = "_doryben_worker"

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    """Import this folder under a name of its own, so that `doryben` stays the interpreter's."""
    folder = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry) != folder]
    spec = ModuleSpec(PACKAGE, loader=None)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[PACKAGE] = module_from_spec(spec)

    channel, lifeline = map(int, sys.argv[1:])
    _fork_worker(channel, lifeline)
    import_module(f"{PACKAGE}.serving").serve(channel)


def _fork_worker(channel: int, lifeline: int) -> None:
    """Returns in the worker only. The guardian writes the worker's exit code to `lifeline`."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)  # orphans come to us, even from a session of their own
    scratch = tempfile.mkdtemp(prefix="doryben-")
    worker = os.fork()
    if worker == 0:
        os.close(lifeline)
        _become_worker(scratch)
        return
    try:
        os.close(channel)
        code = _wait_for(worker, lifeline)
        _kill_descendants(worker)
        shutil.rmtree(scratch, ignore_errors=True)
        os.write(lifeline, str(code).encode())
    finally:
        os._exit(0)


def _become_worker(scratch: str) -> None:
    os.setpgid(0, 0)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.environ["TMPDIR"] = tempfile.tempdir = scratch
    with suppress(OSError):
        # If the machine runs out of memory, the kernel shall kill this process and no other.
        Path("/proc/self/oom_score_adj").write_text("1000")


def _wait_for(worker: int, lifeline: int) -> int:
    """The worker's exit code. It is killed once the harness closes the lifeline, or dies."""

    def kill(*_: object) -> None:
        with suppress(OSError):
            os.kill(worker, signal.SIGKILL)

    def kill_when_cut() -> None:
        with suppress(OSError):
            os.read(lifeline, 1)
        kill()

    signal.signal(signal.SIGTERM, kill)
    threading.Thread(target=kill_when_cut, daemon=True).start()
    while True:
        pid, status = os.wait()
        if pid == worker:
            return os.waitstatus_to_exitcode(status)


def _kill_descendants(worker: int) -> None:
    with suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    # Each death hands us the children of the dead, until there is none left to wait for.
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                _kill_children()
                os.wait()


def _kill_children() -> None:
    for file in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parent = int((file / "stat").read_bytes().rpartition(b")")[2].split()[1])
            if parent == os.getpid():
                os.kill(int(file.name), signal.SIGKILL)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)


if __name__ == "__main__":
    main()
