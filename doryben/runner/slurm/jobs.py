"""Sending jobs, and learning of their end from `squeue`, since many clusters have no `sacct`."""

import io
import re
import secrets
import subprocess
import time
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import msgspec

from doryben.errors import InputError
from doryben.measure.assignment import Assignment
from doryben.measure.rounds import Failure
from doryben.results.model import Status
from doryben.runner.slurm.inside import Bulletin, read_bulletin, work
from doryben.runner.slurm.partition import Resources, ask

PATIENCE_SECONDS = 60.0
"""For a shared file system to show a job's last words."""
SILENCE_SECONDS = 600.0
"""For Slurm to answer again."""

_CANCEL_SECONDS = 10.0
_CRASHED = Status.CRASHED
_FAILED_STATES = {
    "BOOT_FAIL": (_CRASHED, "lost its node"),
    "CANCELLED": (_CRASHED, "was cancelled"),
    "DEADLINE": (Status.TIMEOUT, "reached its deadline"),
    "FAILED": (_CRASHED, "failed"),
    "NODE_FAIL": (_CRASHED, "lost its node"),
    "OUT_OF_MEMORY": (Status.OUT_OF_MEMORY, "ran out of memory"),
    "PREEMPTED": (_CRASHED, "was pre-empted"),
    "REVOKED": (_CRASHED, "was revoked"),
    "SPECIAL_EXIT": (_CRASHED, "failed"),
    "TIMEOUT": (Status.TIMEOUT, "reached its --time"),
}
_ABSENT = "ABSENT"
_PAST_STATES = ("COMPLETED", "COMPLETING", _ABSENT)
# The reasons for waiting that no passing of time will end.
_HOPELESS = re.compile(
    r"Partition(Time|Node)Limit|PartitionConfig|BadConstraints|Invalid|.*PerJob|launch.failed"
)


@dataclass
class Job:
    id: str
    folder: Path
    state: str = "PENDING"
    reason: str = ""
    past_since: float | None = None

    def bulletin(self) -> Bulletin | None:
        return read_bulletin(self.folder / "bulletin.json")

    @property
    def is_over(self) -> bool:
        return self.state in _PAST_STATES or self.state in _FAILED_STATES

    def loss(self) -> Failure | None:
        """Why a job that has not finished never will; None while it still may."""
        if self.state in _FAILED_STATES:
            status, fate = _FAILED_STATES[self.state]
        elif self.state == "PENDING" and _HOPELESS.match(self.reason):
            status, fate = _CRASHED, f"can never start: {self.reason}"
        elif self.past_since is not None and time.monotonic() - self.past_since > PATIENCE_SECONDS:
            status, fate = _CRASHED, "is gone and has left no result"
        else:
            return None
        logs = (file.read_text(errors="replace") for file in self.folder.glob("*_log.out"))
        return Failure(status, f"Slurm job {self.id} {fate}", "".join(logs))


class Queue:
    """The jobs of one run. They are cancelled when it is left, or this process is killed."""

    def __init__(self, scratch: Path, partition: str, account: str | None) -> None:
        self._name = f"doryben-{secrets.token_hex(4)}"
        self._folder = scratch / self._name
        self._partition = partition
        self._account = account
        self._jobs: list[Job] = []
        self._answered = time.monotonic()
        # Its input ends when we do, however that comes about.
        self._canceller = subprocess.Popen(
            ["sh", "-c", 'read -r line; exec scancel --name "$0"', self._name],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Wait a little for the jobs to go, so that none writes into a folder that is tidied."""
        deadline = time.monotonic() + _CANCEL_SECONDS
        with suppress(subprocess.TimeoutExpired, OSError):
            self._canceller.communicate(timeout=_CANCEL_SECONDS)
            while time.monotonic() < deadline and self._listing():
                time.sleep(0.2)

    def submit(self, assignment: Assignment, resources: Resources) -> Job:
        import submitit

        folder = self._folder / str(len(self._jobs))
        executor = submitit.SlurmExecutor(folder)
        executor.update_parameters(
            job_name=self._name,
            partition=self._partition,
            account=self._account,
            cpus_per_task=resources.cores,
            mem=resources.memory_mib and f"{resources.memory_mib}M",
            time=resources.minutes,
            wckey=None,
            stderr_to_stdout=True,
            use_srun=False,  # A step would get submitit's signal to requeue, near the time limit.
            additional_parameters={"no-requeue": True},
        )
        limit = resources.worker_bytes
        settings = msgspec.structs.replace(assignment.settings, memory_limit_bytes=limit)
        assignment = replace(assignment, settings=settings, one_worker_at_a_time=True)
        try:
            with redirect_stderr(io.StringIO()):  # submitit prints the error that it also raises
                sent = executor.submit(work, assignment, folder / "bulletin.json")
        except submitit.core.utils.FailedJobError as error:
            raise InputError(f"Slurm refuses the job: {' '.join(str(error).split())}") from None
        self._jobs.append(Job(sent.job_id, folder))
        return self._jobs[-1]

    def cancel(self, job: Job) -> None:
        with suppress(OSError):
            ask("scancel", job.id)

    def refresh(self) -> None:
        """Bring the state of each job up to date."""
        now = time.monotonic()
        try:
            listed = self._listing("--states=all")
            self._answered = now
        except OSError:
            if now - self._answered < SILENCE_SECONDS:
                return
            listed = {}
        for job in self._jobs:
            job.state, job.reason = listed.get(job.id, (_ABSENT, ""))
            job.past_since = (job.past_since or now) if job.state in _PAST_STATES else None

    def _listing(self, *flags: str) -> dict[str, tuple[str, str]]:
        command = "squeue", "--all", "--noheader", f"--name={self._name}", "--format=%i|%T|%r"
        rows = (line.split("|", 2) for line in ask(*command, *flags).splitlines())
        return {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}


def check_folder(path: Path) -> None:
    """Slurm reads the name of a job's log as a pattern, and submitit has no escape for it."""
    if found := re.search(r"[%\\\n]", str(path)):
        raise InputError(f"Slurm cannot write to {path}: choose an --out without {found[0]!r}")
