"""Small inputs for runs, and ways to watch a run from outside."""

import csv
import io
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil


def cloud(size=12, seed=0):
    return np.random.default_rng(seed).random((size, 2))


def write_cloud(path, points=None):
    np.savetxt(path, cloud() if points is None else points, delimiter=",")
    return path


def write_suite(path, sizes, extra=""):
    """A case of H0 for each name and size."""
    tables = (
        f"[[case]]\nname = '{name}'\ngenerator = 'cube'\nsize = {size}\nmax_dim = 0\n{extra}\n"
        for name, size in sizes.items()
    )
    path.write_text("".join(tables))
    return path


def limited(**limits):
    """The start of a command that runs the rest under resource limits, such as `FSIZE=3000`.

    `preexec_fn` would run the fork handlers of loaded libraries, and hictkpy's can hang.
    """
    settings = "".join(f"setrlimit(RLIMIT_{name}, ({n}, {n})); " for name, n in limits.items())
    code = f"from resource import *; import os, sys; {settings}os.execv(sys.argv[1], sys.argv[1:])"
    return sys.executable, "-c", code


def csv_rows(cli, run):
    return list(csv.DictReader(io.StringIO(cli("report", run, "--format", "csv").stdout)))


def journal_lines(path):
    """The name, vertices, threads and process id of each call."""
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(folder, *arguments):
    """The real program in the background, with its standard error in a file."""
    command = [sys.executable, "-m", "doryben", *map(str, arguments)]
    with (Path(folder) / "stderr.txt").open("w") as errors:
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
    try:
        yield process
    finally:
        process.kill()
        process.wait()
