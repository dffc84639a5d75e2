"""Facts about the machine, and how busy other programs keep it."""

import os
import platform
import subprocess
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from doryben.measure.tree import cpu_seconds
from doryben.results.model import Machine
from doryben.support.machine import available_memory

MEMORY_SHARE = 0.8

_LEAST_WINDOW_SECONDS = 0.5  # the system counts CPU time in hundredths of a second


def this_machine() -> Machine:
    return Machine(
        node=platform.node(),
        cpu=_cpu_model(),
        cores=len(usable_cores()),
        memory_bytes=psutil.virtual_memory().total,
        system=f"{platform.system()} {platform.release()} {platform.machine()}",
        python=platform.python_version(),
    )


def default_memory_limit() -> int:
    return int(MEMORY_SHARE * available_memory())


@dataclass(frozen=True)
class _Reading:
    clock: float
    others_seconds: float


class LoadMeter:
    """The cores that are busy with anything but this process and its descendants."""

    def __init__(self) -> None:
        self._readings = deque([_read()])

    def since_last(self) -> float:
        """The mean since the last call, or since an earlier one if that is too recent to tell."""
        now = _read()
        readings = self._readings
        while len(readings) > 1 and now.clock - readings[1].clock >= _LEAST_WINDOW_SECONDS:
            readings.popleft()
        then = readings[0]
        readings.append(now)
        window = max(now.clock - then.clock, _LEAST_WINDOW_SECONDS)
        return round(max(0.0, now.others_seconds - then.others_seconds) / window, 2)


def _read() -> _Reading:
    harness = psutil.Process()
    ours = sum(map(cpu_seconds, [harness, *harness.children(recursive=True)]))
    per_core = psutil.cpu_times(percpu=True)
    busy = sum(
        getattr(per_core[core], state, 0.0)
        for core in usable_cores()
        if core < len(per_core)
        for state in ("user", "nice", "system", "steal")
    )
    return _Reading(time.monotonic(), busy - ours)


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _cpu_model() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.machine()
