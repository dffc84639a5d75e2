"""The measuring of one case, which is the same on this machine and in a cluster's job."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from msgspec.structs import replace

from doryben.backends.registry import BackendSpec
from doryben.measure.calls import Limits
from doryben.measure.machine import usable_cores
from doryben.measure.rounds import Bench, Failure, Turn
from doryben.measure.schedule import next_round
from doryben.results.model import Row, Sample, Settings


@dataclass(frozen=True)
class Assignment:
    """All that it takes to measure what a case still lacks."""

    problem: Path
    """The folder that `save_problem` filled."""
    diagrams: Path
    rows: tuple[Row, ...]
    """Every row of the case, with the samples that it has so far."""
    specs: Mapping[str, BackendSpec]
    """By label."""
    settings: Settings
    one_worker_at_a_time: bool = False
    """There is no memory for workers that wait their turn."""


class Listener(Protocol):
    """Is told of the work between two timed regions, never during one."""

    def starting(self, row: Row) -> None:
        """The row's next repeat is about to run."""

    def record(self, row: Row, log: str) -> None:
        """The row has one more sample, or has ended; `log` is what a failed worker printed."""

    def round_finished(self) -> None:
        """Each row has had its turn, and no worker is left."""


def measure_case(assignment: Assignment, listener: Listener) -> None:
    """Go round the rows until none wants another repeat."""
    rows, settings = list(assignment.rows), assignment.settings
    limits = Limits(settings.timeout_s, settings.memory_limit_bytes)
    bench = Bench(
        assignment.problem, assignment.diagrams, limits, alone=assignment.one_worker_at_a_time
    )

    def turn_of(position: int) -> Turn:
        row = rows[position]
        return Turn(position, assignment.specs[row.backend], row.threads, len(row.samples))

    def record(turn: Turn, outcome: Sample | Failure) -> None:
        rows[turn.row] = row = _with_outcome(rows[turn.row], outcome)
        listener.record(row, outcome.log if isinstance(outcome, Failure) else "")

    while positions := next_round(rows, settings):
        turns = [turn_of(position) for position in positions]
        bench.measure(turns, lambda turn: listener.starting(rows[turn.row]), record)
        listener.round_finished()


def _with_outcome(row: Row, outcome: Sample | Failure) -> Row:
    if isinstance(outcome, Failure):
        return replace(row, status=outcome.status, reason=outcome.reason)
    crowded = row.oversubscribed or row.threads > len(usable_cores())
    return replace(row, samples=(*row.samples, outcome), oversubscribed=crowded)
