"""What a job does on its node, and the file through which it tells the harness."""

import signal
import time
from pathlib import Path

import msgspec

from doryben.measure.assignment import Assignment, measure_case
from doryben.measure.machine import this_machine
from doryben.results.model import Machine, Row, Status
from doryben.results.store import encode
from doryben.support import atomic

# Slurm signals all processes of a job that it ends, a worker perhaps before us.
_SECONDS_TO_DIE_FIRST = 1.0


class Event(msgspec.Struct, frozen=True):
    """The arguments of one call of `Listener.record`."""

    row: Row
    log: str


class Bulletin(msgspec.Struct):
    """All that a job has done so far."""

    machine: Machine
    events: list[Event] = []
    finished: bool = False


def work(assignment: Assignment, file: Path) -> None:
    """The job itself."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # submitit would have us outlive `scancel`
    writer = _Writer(file)
    measure_case(assignment, writer)
    writer.bulletin.finished = True
    writer.save()


def read_bulletin(file: Path) -> Bulletin | None:
    """None until the job has started and the shared file system shows that."""
    try:
        return msgspec.json.decode(file.read_bytes(), type=Bulletin, strict=False)
    except (OSError, msgspec.DecodeError):
        return None


class _Writer:
    def __init__(self, file: Path) -> None:
        self._file = file
        self.bulletin = Bulletin(this_machine())
        self.save()

    def save(self) -> None:
        with atomic.replacing(self._file) as stream:
            stream.write(encode(self.bulletin))

    def starting(self, row: Row) -> None:
        pass

    def record(self, row: Row, log: str) -> None:
        if row.status is Status.CRASHED:
            time.sleep(_SECONDS_TO_DIE_FIRST)  # or a cancelled job would blame the backend
        self.bulletin.events.append(Event(row, log))
        self.save()

    def round_finished(self) -> None:
        pass
