"""How much memory this process may still take."""

import functools
import resource
import time
from pathlib import Path

import psutil

_READINGS_A_SECOND = 20


def available_memory() -> int:
    """The bytes that this process can still take: the least that the machine and a cap allow."""
    free = _machine_room(int(time.monotonic() * _READINGS_A_SECOND))
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap != resource.RLIM_INFINITY:
        free = min(free, cap - psutil.Process().memory_info().vms)
    return max(0, free)


@functools.lru_cache(maxsize=1)
def _machine_room(_moment: int) -> int:
    """Calls in quick succession share a reading, which takes longer than a small job does."""
    free: int = psutil.virtual_memory().available
    return min(free, _container_room())


def _container_room() -> int:
    """What is left under the limit of this process's control group, as Docker and Slurm set."""
    root, room = Path("/sys/fs/cgroup"), 2**63
    try:
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        for group in (root / folder for folder in (own, *own.parents)):
            limit = group / "memory.max"
            if limit.exists() and (text := limit.read_text().strip()).isdigit():
                # The first figure is anonymous memory: the page cache gives way when asked.
                room = min(room, int(text) - int((group / "memory.stat").read_text().split()[1]))
    except OSError:
        pass  # Not Linux, or no control groups.
    return room
