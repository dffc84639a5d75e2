"""Time and peak memory of one call, as the worker itself can see them."""

import ctypes
import gc
import os
import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .protocol import Figures

_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
_COUNTER_SLACK = 2**21  # the kernel's counts of resident pages lag a little


def settle(threads: int) -> None:
    """Let the start-up end, so that none of it falls into the timed region."""
    gc.freeze()  # or a collection would walk all that the imports made
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)  # freed pages that stay resident would hide growth
    if threads > 1:
        # The threads of a BLAS spin for a while after it has loaded.
        for _ in range(30):
            before = time.process_time()
            time.sleep(0.01)
            if time.process_time() - before < 0.001:
                break


def measure(call: Callable[[], Any]) -> tuple[Any, Figures]:
    """The call's result, which is still resident when the peak is read, and its figures."""
    own_before, children_before = _usage()
    exact = _reset_peak()
    cpu_start, start = time.process_time(), time.perf_counter()
    result = call()
    wall, cpu = time.perf_counter() - start, time.process_time() - cpu_start
    own, children = _usage()

    # ru_maxrss is a running maximum: it tells of this region only if it has grown.
    high_water = peak_of(os.getpid()) if exact else own.ru_maxrss * _MAXRSS_UNIT
    own_peak = high_water if exact or own.ru_maxrss > own_before.ru_maxrss else 0
    # A child starts with its parent's peak as its own, so only a higher figure is the child's.
    floor = max(children_before.ru_maxrss * _MAXRSS_UNIT, high_water + _COUNTER_SLACK)
    child_peak = children.ru_maxrss * _MAXRSS_UNIT
    return result, Figures(
        wall_s=wall,
        cpu_s=cpu + (_cpu_seconds(children) - _cpu_seconds(children_before)),
        own_peak=own_peak,
        child_peak=child_peak if child_peak > floor else 0,
        method="VmHWM" if exact else "ru_maxrss" if own_peak else "polling",
    )


def peak_of(pid: int) -> int:
    """A process's high-water mark of resident bytes; 0 where the system keeps none."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{pid}/status").read_bytes()
        return int(status.partition(b"VmHWM:")[2].split()[0]) * 1024
    return 0


def _reset_peak() -> bool:
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return False
    return peak_of(os.getpid()) > 0


def _usage() -> tuple[resource.struct_rusage, resource.struct_rusage]:
    return resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)


def _cpu_seconds(usage: resource.struct_rusage) -> float:
    return usage.ru_utime + usage.ru_stime
