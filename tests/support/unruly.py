"""Backends that give H0 quickly, and misbehave in one way each. Workers import this file."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import doryben

MB = 1_000_000


def spelled(name, **options):
    """The spelling of one of these classes for --backends."""
    listed = ",".join(f"{key}={options[key]}" for key in sorted(options))
    return f"{__file__}:{name}" + (f"[{listed}]" if listed else "")


class Prim(doryben.Backend):
    """H0 of points, from a minimum spanning tree. `journal` gets a line for each call."""

    version = "1"

    def __init__(self, journal=None):
        self.journal = journal

    def compute(self, problem, threads):
        if self.journal:
            with Path(self.journal).open("a") as stream:
                print(self.name, problem.vertices, threads, os.getpid(), file=stream)
        self.act(problem)
        points = problem.data
        gaps, rest, deaths = np.full(len(points) - 1, np.inf), points[1:], [np.inf]
        newest = points[0]
        while len(rest):
            gaps = np.minimum(gaps, np.linalg.norm(rest - newest, axis=1))
            nearest = gaps.argmin()
            deaths.append(gaps[nearest])
            newest = rest[nearest]
            gaps, rest = np.delete(gaps, nearest), np.delete(rest, nearest, axis=0)
        return [np.c_[np.zeros(len(deaths)), self.alter(np.sort(deaths))]]

    def act(self, problem):
        pass

    def alter(self, deaths):
        return deaths

    def calls(self):
        return sum(line.startswith(f"{self.name} ") for line in Path(self.journal).open())


class Twin(Prim):
    pass


class Threaded(Prim):
    uses_threads = True

    def details(self):
        from threadpoolctl import threadpool_info

        pools = [pool["num_threads"] for pool in threadpool_info()]
        return {"omp": os.environ["OMP_NUM_THREADS"], "pool": max(pools, default=1), "h0_s": 0.25}


class Tells(Prim):
    """Says what it was asked."""

    takes_births = True

    def act(self, problem):
        births = problem.births
        self.asked = {"field": problem.field, "births": births is not None and births.tolist()}

    def details(self):
        return self.asked


class Line(doryben.Backend):
    """Points on a line, which have no hole."""

    def compute(self, problem, threads):
        deaths = np.r_[np.diff(np.sort(problem.data[:, 0])), np.inf]
        return [np.c_[np.zeros(len(deaths)), deaths], *[[]] * problem.max_dim]


class Moved(Prim):
    def alter(self, deaths):
        deaths[0] *= 1.001
        return deaths


class WrongOnce(Prim):
    def alter(self, deaths):
        return deaths * 1.5 if self.calls() == 2 else deaths


class Declines(Prim):
    def skip(self, problem):
        return "it takes no points"


class Segfault(Prim):
    def act(self, problem):
        print("about to fall")
        ctypes.string_at(0)


class Raises(Prim):
    def act(self, problem):
        raise KeyError("no such simplex")


class Exits(Prim):
    def act(self, problem):
        sys.exit(1)


class Vanishes(Prim):
    def act(self, problem):
        os._exit(0)


class BrokenConstructor(Prim):
    def __init__(self):
        raise RuntimeError("no licence")


class Misshapen(Prim):
    def compute(self, problem, threads):
        return [np.zeros((2, 3))]


class Hangs(Prim):
    """Deaf to SIGTERM, with the GIL held, and with a child that has left its session."""

    def act(self, problem):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        child = subprocess.Popen(["sleep", "600"], start_new_session=True)
        if self.journal:
            with Path(self.journal).open("a") as stream:
                print("child 0 0", child.pid, file=stream)
        ctypes.PyDLL(None).sleep(600)


class HangsOnce(Hangs):
    """On its second call."""

    def act(self, problem):
        if self.calls() == 2:
            super().act(problem)


class HangsAtSize(Hangs):
    def act(self, problem):
        if problem.vertices >= 20:
            super().act(problem)


class CrashesAtSize(Segfault):
    def act(self, problem):
        if problem.vertices >= 20:
            super().act(problem)


class Hoards(Prim):
    def act(self, problem):
        self.hoard = np.ones(400 * MB, np.uint8)
        time.sleep(600)


class Spike(Prim):
    def act(self, problem):
        np.ones(400 * MB, np.uint8)


class HeavyStart(Prim):
    def prepare(self, problem, threads):
        np.ones(300 * MB, np.uint8)
        self.kept = np.ones(100 * MB, np.uint8)
        time.sleep(1)


_CHILD = """
import sys, time
hoard = b"x" * 150_000_000
while time.process_time() < 0.4: pass
print(flush=True)
sys.stdin.read()
"""


class Delegates(Prim):
    """Two grandchildren at once, of 150 MB and 0.4 s of CPU each."""

    def act(self, problem):
        command = ["sh", "-c", '"$0" -S -c "$1"; true', sys.executable, _CHILD]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        children = [subprocess.Popen(command, **pipes) for _ in range(2)]
        for child in children:
            child.stdout.readline()
        time.sleep(0.4)
        for child in children:
            child.communicate()
