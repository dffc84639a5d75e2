"""Calling a backend in a worker: the harness's side of the conversation."""

import hashlib
import json
import platform
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from doryben.backends.registry import BackendSpec
from doryben.errors import InputError
from doryben.measure.process import WorkerFailed, WorkerProcess
from doryben.measure.tree import Region
from doryben.measure.worker.protocol import Figures, Go, Identity, Launch, Saved, Task
from doryben.precision import parse_precision
from doryben.results.model import BackendInfo, Sample, Status
from doryben.support.units import format_seconds, format_size

# The time-out is for `compute`. Imports, and the saving of diagrams, get at least this long.
LEAST_UNTIMED_SECONDS = 60.0


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_bytes: int | None = None


class Worker:
    """One backend in a process of its own. Any method that waits may raise WorkerFailed."""

    def __init__(self, spec: BackendSpec, threads: int, limits: Limits) -> None:
        self._spec = spec
        self._limits = limits
        self._identity: Identity | None = None
        self._pid = 0
        self._process = WorkerProcess(spec.python, threads)
        path = list(map(str, sys.path)) if spec.python is None else None
        self._process.send(Launch(spec.module, spec.attribute, dict(spec.options), path))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> str:
        """End the worker and its descendants. Returns what they printed."""
        self._process.close()
        return self._process.log

    def describe(self) -> BackendInfo:
        """What runs under this label. A backend that fails to start is left to fail its rows."""
        spec = self._spec
        known: dict[str, Any] = {
            "label": spec.label,
            "name": spec.name,
            "field": spec.field or 2,
            "command": spec.is_command,
            "options_sha256": _options_hash(spec),
        }
        try:
            identity = self._identify()
        except WorkerFailed as failure:
            missing = failure.status is Status.SKIPPED
            return BackendInfo(**known, unavailable=failure.reason if missing else "")
        try:
            parse_precision(identity.precision)
        except InputError as error:
            raise InputError(f"backend {spec.label}: {error}") from None
        # One tool with other options, or in another interpreter, cannot vouch for itself.
        known |= vars(identity) | {"family": identity.family or spec.family}
        return BackendInfo(**known, sha256=_file_hash(identity.file))

    def submit(self, task: Task) -> None:
        """Let the worker load a problem and prepare, without waiting for it."""
        self._process.send(task)

    def wait_until_ready(self) -> None:
        """Return once the worker is idle, with nothing left to do but `compute`."""
        self._identify()
        self._pid = self._untimed("start and prepare").pid

    def compute(self, repeat: int = 0) -> Sample:
        """Start the clock, and wait for the figures and the diagrams."""
        region = Region(self._process.tree, self._pid)
        late = f"no answer within {format_seconds(self._limits.seconds)}"
        self._process.send(Go())
        figures: Figures = self._process.receive(
            self._limits.seconds,
            late,
            lambda: self._check_memory(region.poll()),
            eager=self._spec.is_command,  # a program may be gone before the first poll
        )
        region.poll_children()
        peak = region.peak(figures.own_peak, figures.child_peak)
        cpu = figures.cpu_s + region.unwaited_cpu_seconds()
        self._check_memory(peak)
        if figures.wall_s > self._limits.seconds:
            raise WorkerFailed(Status.TIMEOUT, late)
        saved: Saved = self._untimed("hand over its diagrams", limit_memory=False)
        has_children = region.saw_children or figures.child_peak or self._spec.is_command
        return Sample(
            repeat=repeat,
            wall_s=figures.wall_s,
            cpu_s=cpu,
            peak_rss_bytes=peak,
            added_rss_bytes=peak - region.baseline,
            memory_method=figures.method + (" + children" if has_children else ""),
            diagrams=tuple(saved.digests),
            bars=tuple(saved.bars),
            details=saved.details,
            node=platform.node(),
        )

    def _identify(self) -> Identity:
        if self._identity is None:
            self._identity = self._untimed("start")
        return self._identity

    def _untimed(self, step: str, *, limit_memory: bool = True) -> Any:
        def watch() -> None:
            if limit_memory and self._limits.memory_bytes is not None:
                self._check_memory(sum(self._process.tree.resident().values()))

        seconds = max(self._limits.seconds, LEAST_UNTIMED_SECONDS)
        late = f"it did not {step} within {format_seconds(seconds)}"
        return self._process.receive(seconds, late, watch)

    def _check_memory(self, resident: int) -> None:
        limit = self._limits.memory_bytes
        if limit is not None and resident > limit:
            reason = f"it passed the memory limit of {format_size(limit)}"
            raise WorkerFailed(Status.OUT_OF_MEMORY, reason)


def describe(specs: Sequence[BackendSpec], seconds: float) -> list[BackendInfo]:
    """Ask a worker of each backend what it is. They start side by side, as nothing is timed."""
    with ExitStack() as stack:
        workers = [stack.enter_context(Worker(spec, 1, Limits(seconds))) for spec in specs]
        return [worker.describe() for worker in workers]


def _options_hash(spec: BackendSpec) -> str:
    if not spec.options:
        return ""
    return hashlib.sha256(json.dumps(dict(spec.options), sort_keys=True).encode()).hexdigest()


def _file_hash(file: str) -> str:
    with suppress(OSError), Path(file).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""
