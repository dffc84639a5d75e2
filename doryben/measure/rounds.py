"""One round of repeats: a fresh worker for each, and only one of them at work at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from doryben.backends.registry import BackendSpec
from doryben.measure.calls import Limits, Worker
from doryben.measure.machine import LoadMeter, usable_cores
from doryben.measure.process import WorkerFailed
from doryben.measure.worker.protocol import Task
from doryben.results.model import Sample, Status
from doryben.support.machine import available_memory

_MOST_TOGETHER = 8
_IDLE_WORKER_BYTES = 250_000_000  # an interpreter that has imported a peer


@dataclass(frozen=True)
class Turn:
    """One repeat that is to be measured."""

    row: int
    spec: BackendSpec
    threads: int
    repeat: int


@dataclass(frozen=True)
class Failure:
    status: Status
    reason: str
    log: str


class Bench:
    """Measures backends on one saved problem."""

    def __init__(self, problem: Path, diagrams: Path, limits: Limits, *, alone: bool) -> None:
        self._alone = alone
        self._problem = problem
        self._diagrams = diagrams
        self._limits = limits
        self._load = LoadMeter()

    def measure(
        self,
        turns: Sequence[Turn],
        announce: Callable[[Turn], None],
        record: Callable[[Turn, Sample | Failure], None],
    ) -> None:
        """Take the turns in order. Both callbacks run while no worker does."""
        for batch in self._batches(turns):
            announce(batch[0])
            with ExitStack() as stack:
                workers = [stack.enter_context(self._start(turn)) for turn in batch]
                failures = [_failure_to_start(worker) for worker in workers]
                for turn, worker, failure in zip(batch, workers, failures, strict=True):
                    announce(turn)
                    record(turn, failure or self._sample(worker, turn))

    def _batches(self, turns: Sequence[Turn]) -> Iterator[list[Turn]]:
        """Imports take longer than small cases, so workers start together where that is safe.

        It is for our own adapters, which are known to fall idle once they have prepared.
        """
        size, batch = 1 if self._alone else self._room_for_workers(), list[Turn]()
        for turn in turns:
            if batch and not (len(batch) < size and _is_adapter(batch[-1]) and _is_adapter(turn)):
                yield batch
                batch = []
            batch.append(turn)
        yield batch

    def _room_for_workers(self) -> int:
        """Those that wait must not take memory that the limit promises to the one at work."""
        each = _IDLE_WORKER_BYTES + sum(file.stat().st_size for file in self._problem.iterdir())
        spare = available_memory() - (self._limits.memory_bytes or 0)
        return min(_MOST_TOGETHER, 2 * len(usable_cores()), 1 + max(0, spare) // each)

    def _start(self, turn: Turn) -> Worker:
        worker = Worker(turn.spec, turn.threads, self._limits)
        folders = {"problem": str(self._problem), "diagrams": str(self._diagrams)}
        worker.submit(Task(**folders, field=turn.spec.field or 2, threads=turn.threads, timed=True))
        return worker

    def _sample(self, worker: Worker, turn: Turn) -> Sample | Failure:
        try:
            sample = worker.compute(turn.repeat)
        except WorkerFailed as failure:
            return Failure(failure.status, failure.reason, worker.close())
        worker.close()
        return replace(sample, other_load=self._load.since_last())


def _failure_to_start(worker: Worker) -> Failure | None:
    try:
        worker.wait_until_ready()
    except WorkerFailed as failure:
        return Failure(failure.status, failure.reason, worker.close())
    return None


def _is_adapter(turn: Turn) -> bool:
    return turn.spec.module.startswith("doryben.") and not turn.spec.is_command
